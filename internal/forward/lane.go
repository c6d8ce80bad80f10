package forward

import (
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// A lane is a queue of records, the first of which may be partly sent.
type lane struct {
	queue    fq.FIFO
	head     *fq.Packet
	progress linklayer.Progress
}

func (l *lane) empty() bool { return l.head == nil && l.queue.Len() == 0 }

func (l *lane) bytes() int {
	if l.head == nil {
		return l.queue.Bytes()
	}
	return l.queue.Bytes() + len(l.head.Data) - l.progress.Sent()
}

// first returns the record that is to be sent next, or nil.
func (l *lane) first() *fq.Packet {
	if l.head != nil {
		return l.head
	}
	return l.queue.Peek()
}

// since returns when the first record was queued. It is Never for an empty lane.
func (l *lane) since() unit.Instant {
	if l.empty() {
		return unit.Never
	}
	return l.first().Enqueued
}

// drain empties the lane into take.
func (l *lane) drain(take func(*fq.Packet)) {
	if head := l.head; head != nil {
		l.head, l.progress = nil, linklayer.Progress{}
		take(head)
	}
	for range l.queue.Len() {
		take(l.queue.Pop())
	}
}

// dropUnsent drops the records of a type of which nothing has been sent.
func (l *lane) dropUnsent(t linklayer.RecordType, pool *fq.Pool) {
	for range l.queue.Len() {
		if p := l.queue.Pop(); linklayer.RecordType(p.Data[0]) == t {
			pool.Put(p)
		} else {
			l.queue.Push(p)
		}
	}
}

// putLast moves the unsent records of a type behind the others.
func (l *lane) putLast(t linklayer.RecordType) {
	var last fq.FIFO
	for range l.queue.Len() {
		if p := l.queue.Pop(); linklayer.RecordType(p.Data[0]) == t {
			last.Push(p)
		} else {
			l.queue.Push(p)
		}
	}
	for last.Len() > 0 {
		l.queue.Push(last.Pop())
	}
}

// holdsMoreThan reports whether a record of another type waits, if those of t are last.
func (l *lane) holdsMoreThan(t linklayer.RecordType) bool {
	other := func(p *fq.Packet) bool { return p != nil && linklayer.RecordType(p.Data[0]) != t }
	return other(l.head) || other(l.queue.Peek())
}

// packOne moves the lane's first record into a frame, or as much of it as
// fits, and reports whether all of it is gone. The lane must not be empty.
func (l *lane) packOne(to *frame, pool *fq.Pool) bool {
	if l.head == nil {
		l.head = l.queue.Pop()
	}
	value := l.head.Data[1:]
	if !to.split && to.records > 0 && len(value)-l.progress.Sent() > to.Room() {
		return false
	}
	before := to.Len()
	done := to.addPart(linklayer.RecordType(l.head.Data[0]), value, &l.progress)
	if done || to.Len() > before {
		to.records++
	}
	if done {
		pool.Put(l.head)
		l.head, l.progress = nil, linklayer.Progress{}
	}
	return done
}

// packAll moves records into a frame and reports whether the lane is then empty.
func (l *lane) packAll(to *frame, pool *fq.Pool) bool {
	for !l.empty() {
		if !l.packOne(to, pool) {
			return false
		}
	}
	return true
}

// frame is a frame being packed.
type frame struct {
	linklayer.Packer
	// split lets a record be cut to fill the frame, which pays where frames
	// cost airtime. Elsewhere only a record too long for any frame is cut.
	split   bool
	records int
	// model is the last packet in it, and saved the bytes that models have spared.
	model model
	saved int
}
