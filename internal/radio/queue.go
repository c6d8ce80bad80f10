package radio

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	queueLimit  = 100
	lifetime    = 500 * time.Millisecond // about the standard's 500 TU for an MSDU
	maxAttempts = 7
)

// A queued frame stays at the front of its queue until it is acknowledged.
type queued struct {
	Frame
	expires  unit.Instant
	attempts int
	// received stands in for the receiver's duplicate filter: a frame that is
	// sent again because its ACK was lost is not delivered again.
	received bool
}

// A queue is the frames and the backoff state of one class at one station.
type queue struct {
	edca
	frames fifo[queued]
	window int
	// backoff is the number of idle slots still to wait, as of the last time
	// that the station's countdown stopped.
	backoff int
}

// expire drops the frames that waited too long and returns their number.
func (q *queue) expire(now unit.Instant) (dropped uint64) {
	for q.frames.len() > 0 && q.frames.front().expires <= now {
		q.frames.pop()
		dropped++
	}
	return dropped
}

// finish is done with the front frame.
func (q *queue) finish() {
	q.frames.pop()
	q.window = q.cwMin
}

// fail records a failed attempt and reports whether it was the frame's last.
func (q *queue) fail() (abandoned bool) {
	f := q.frames.front()
	f.attempts++
	if f.attempts == maxAttempts {
		q.finish()
		return true
	}
	q.window = min(2*q.window+1, q.cwMax)
	return false
}

// A fifo is a first-in, first-out list that reuses its storage.
type fifo[T any] struct {
	items []T
	head  int
}

func (f *fifo[T]) len() int { return len(f.items) - f.head }

// front is valid until the next push or pop.
func (f *fifo[T]) front() *T { return &f.items[f.head] }

func (f *fifo[T]) push(v T) { f.items = append(f.items, v) }

func (f *fifo[T]) pop() T {
	v := f.items[f.head]
	f.head++
	if f.head >= f.len() {
		n := copy(f.items, f.items[f.head:])
		clear(f.items[n:])
		f.items, f.head = f.items[:n], 0
	}
	return v
}
