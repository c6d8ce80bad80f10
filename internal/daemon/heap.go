package daemon

import (
	"context"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const trimPeriod = 10 * time.Second

// trimHeap keeps an idle node's garbage from growing as large as its live heap,
// which is what the collector waits for. A lower GOGC would do that too, but a busy
// node would pay for it with more pauses of the data path.
func trimHeap(ctx context.Context) {
	ticks := time.Tick(trimPeriod)
	for before := readHeap(); ; before = readHeap() {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		if readHeap().needsTrim(before) {
			debug.FreeOSMemory()
		}
	}
}

// A heapState has the bytes that survived the last collection, and those in use now.
type heapState struct{ collections, live, used uint64 }

func readHeap() heapState {
	s := []metrics.Sample{
		{Name: "/gc/cycles/total:gc-cycles"}, {Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/objects:bytes"},
	}
	metrics.Read(s)
	return heapState{s[0].Value.Uint64(), s[1].Value.Uint64(), s[2].Value.Uint64()}
}

func (h heapState) needsTrim(before heapState) bool {
	return h.collections == before.collections && h.used > h.live+h.live/4
}
