package daemon

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

const (
	logBacklog = 1024
	// logPatience is how long Close waits for a reader that has stalled.
	logPatience = time.Second
)

// A LogQueue is a writer for log lines that never blocks. A stalled terminal
// or journal then costs lines, which are counted, and not the node's beacons.
type LogQueue struct {
	lines   chan []byte
	dropped atomic.Uint64
	written chan struct{}
}

// NewLogQueue returns a queue that writes to w until Close.
func NewLogQueue(w io.Writer) *LogQueue {
	q := &LogQueue{lines: make(chan []byte, logBacklog), written: make(chan struct{})}
	go func() {
		defer close(q.written)
		var told uint64
		for line := range q.lines {
			_, _ = w.Write(line)
			if dropped := q.dropped.Load(); len(q.lines) == 0 && dropped > told {
				fmt.Fprintf(w, "meshd: %d log lines were dropped because they were not read in time\n", dropped-told)
				told = dropped
			}
		}
	}()
	return q
}

// Write queues one line, or drops it. It must not be called after Close.
func (q *LogQueue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

// Dropped counts the lines that were not read in time.
func (q *LogQueue) Dropped() uint64 { return q.dropped.Load() }

// Close writes out what is queued, unless that takes too long.
func (q *LogQueue) Close() {
	close(q.lines)
	select {
	case <-q.written:
	case <-time.After(logPatience):
	}
}
