package capture

import (
	"bytes"
	"runtime"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

func wall(at unit.Instant) time.Time { return time.Unix(0, int64(at)) }

func numbered(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 20+i%1481) }

func TestEachPacketIsCopiedWholeOrCounted(t *testing.T) {
	const packets, snapLen = 30_000, 1000
	var tap Tap
	ring, _ := tap.Open(api.CaptureRequest{SnapLen: snapLen})
	ring.read.Store(1<<32 - 7) // the positions wrap within the first entry
	ring.written.Store(1<<32 - 7)
	see := func(from, to int) {
		for i := from; i < to; i++ {
			tap.See(unit.Instant(i), Way(i%3), numbered(i))
		}
	}
	see(0, packets/3) // more than fits, with nobody reading
	go see(packets/3, packets)
	var part api.Captured
	for got, last := 0, -1; got+int(part.Dropped) != packets; runtime.Gosched() {
		part, _ = ring.Take(wall)
		for _, p := range part.Packets {
			i := int(p.Time.UnixNano())
			want := numbered(i)
			if i <= last || p.Direction != directions[i%3] || p.Length != len(want) || !bytes.Equal(p.Data, want[:min(len(want), snapLen)]) {
				t.Fatalf("after packet %d comes %+v", last, p)
			}
			got, last = got+1, i
		}
	}
	if relayed := tap.Traffic().Relayed.Packets; part.Dropped == 0 || relayed != packets/3 {
		t.Errorf("%d dropped, %d relayed", part.Dropped, relayed)
	}
}

func TestCapturesAreBoundedAndAllocateNothing(t *testing.T) {
	var tap Tap
	var ring *Ring
	for open := range maxRings + 1 {
		packet := numbered(1000)
		if allocs := testing.AllocsPerRun(3000, func() { tap.See(0, Sent, packet) }); allocs != 0 {
			t.Errorf("%v allocations with %d captures", allocs, open)
		}
		next, err := tap.Open(api.CaptureRequest{})
		if (err != nil) != (open == maxRings) {
			t.Fatalf("with %d captures: %v", open, err)
		} else if err == nil {
			ring = next
		}
	}
	ring.Close()
	if _, err := tap.Open(api.CaptureRequest{}); err != nil {
		t.Error(err)
	}
}

func BenchmarkSeeWithoutCapture(b *testing.B) {
	var tap Tap
	for packet := numbered(1000); b.Loop(); {
		tap.See(0, Relayed, packet)
	}
}
