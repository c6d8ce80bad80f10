package journal

import (
	"bytes"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"
)

const (
	backlog = 1024
	// patience is how long Close waits for a reader that has stalled.
	patience = time.Second
)

// A Queue is a writer for log lines that never blocks. A stalled terminal
// or journal then costs lines, which are counted, and not the node's beacons.
type Queue struct {
	lines   chan []byte
	dropped atomic.Uint64
	written chan struct{}

	// mu keeps a late line, such as that of a client which was cut off, from a closed channel.
	mu     sync.Mutex
	closed bool
}

// NewQueue returns a queue that writes to w until Close.
func NewQueue(w io.Writer) *Queue {
	q := &Queue{lines: make(chan []byte, backlog), written: make(chan struct{})}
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

// Write queues one line, or drops it. After Close it drops all.
func (q *Queue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed {
		return len(line), nil
	}
	select {
	case q.lines <- bytes.Clone(line):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

// Dropped counts the lines that were not read in time.
func (q *Queue) Dropped() uint64 { return q.dropped.Load() }

// Close writes out what is queued, unless that takes too long.
func (q *Queue) Close() {
	q.mu.Lock()
	q.closed = true
	close(q.lines)
	q.mu.Unlock()
	select {
	case <-q.written:
	case <-time.After(patience):
	}
}
