package fq

import (
	"cmp"
	"time"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/unit"
)

// quantum is how many bytes a flow may send in one turn.
const quantum = 1514

// Limits bound a Queue. Zero fields mean 1 MiB, 5 ms and 100 ms.
type Limits struct {
	// Bytes bounds the backlog, except that a lone packet is always kept.
	Bytes int
	// Target is the standing delay that CoDel accepts.
	Target time.Duration
	// Interval is how long the delay may stay above Target before CoDel acts.
	Interval time.Duration
}

// A DropReason says why a Queue dropped a packet.
type DropReason uint8

// The reasons for a drop.
const (
	Overflow DropReason = iota // the queue was full
	Delay                      // CoDel found a standing queue
)

// A Queue shares a link fairly between flows and keeps their delay low
// (FQ-CoDel). Flows that build no backlog go ahead of those that do.
type Queue struct {
	pool   *Pool
	limits Limits
	onDrop func(DropReason)

	table          flowTable
	sparse, bulk   flowList // the RFC's new and old flows
	packets, bytes int
}

// New returns an empty Queue. It returns each packet that it drops to pool and
// calls onDrop, which may be nil and must not use the Queue.
func New(pool *Pool, limits Limits, onDrop func(DropReason)) *Queue {
	q := &Queue{pool: pool, onDrop: onDrop}
	q.SetLimits(limits)
	return q
}

// SetLimits changes the limits, and at once drops what no longer fits.
func (q *Queue) SetLimits(limits Limits) {
	q.limits = Limits{
		Bytes:    cmp.Or(limits.Bytes, 1<<20),
		Target:   cmp.Or(limits.Target, 5*time.Millisecond),
		Interval: cmp.Or(limits.Interval, 100*time.Millisecond),
	}
	q.trim()
}

// Len returns the number of packets.
func (q *Queue) Len() int { return q.packets }

// Bytes returns the total length of the packets' Data.
func (q *Queue) Bytes() int { return q.bytes }

// Push adds p to the flow with the given hash. The Queue then owns p.
func (q *Queue) Push(now unit.Instant, p *Packet, hash uint32) {
	p.hash = hash
	p.Enqueued = now
	f := q.table.lookup(hash)
	f.packets.Push(p)
	q.table.resized(f)
	q.packets++
	q.bytes += len(p.Data)
	if !f.listed {
		f.deficit = quantum
		q.sparse.push(f)
	}
	q.trim()
}

// Pop returns the next packet to send, which the caller then owns. It returns
// nil only if the Queue was empty.
func (q *Queue) Pop(now unit.Instant) *Packet {
	for {
		list := &q.sparse
		if list.head == nil {
			list = &q.bulk
		}
		switch f := list.head; {
		case f == nil:
			return nil
		case f.deficit <= 0:
			f.deficit += quantum
			q.bulk.push(list.pop())
		case f.packets.Len() > 0:
			p := q.serve(now, f)
			f.deficit -= len(p.Data)
			return p
		case list == &q.sparse:
			// It must wait out one round, or it could stay first for ever.
			q.bulk.push(list.pop())
		default:
			list.pop()
		}
	}
}

// PopAhead returns a packet of at most size bytes that may overtake one that is
// partly sent: the first of another flow that builds no backlog. It returns nil
// if there is none.
func (q *Queue) PopAhead(of *Packet, size int) *Packet {
	for f := q.sparse.head; f != nil; f = f.next {
		if p := f.packets.Peek(); p != nil && f.deficit > 0 && len(p.Data) <= size && p.hash != of.hash {
			f.deficit -= len(p.Data)
			return q.take(f)
		}
	}
	return nil
}

// serve returns the first packet of f that CoDel lets through. A flow's last
// packet always passes, and so does the one before it unless the last is
// larger: on a slow link a single packet may take longer than the target.
func (q *Queue) serve(now unit.Instant, f *flow) *Packet {
	for {
		p := q.take(f)
		waited := now.Sub(p.Enqueued)
		late := waited >= q.limits.Target && f.packets.Bytes() > len(p.Data)
		if !f.codel.signal(now, late, q.limits.Interval) {
			return p
		}
		if f.codel.marksSuffice(waited, q.limits) && ippacket.MarkCE(p.Data[p.IPOffset:]) {
			return p
		}
		q.drop(p, Delay)
	}
}

// trim drops from the head of the fattest flow, which tells its sender soonest.
func (q *Queue) trim() {
	for q.bytes > max(q.limits.Bytes, 0) && q.packets > 1 {
		q.drop(q.take(q.table.fattest()), Overflow)
	}
}

func (q *Queue) take(f *flow) *Packet {
	p := f.packets.Pop()
	q.table.resized(f)
	q.packets--
	q.bytes -= len(p.Data)
	return p
}

func (q *Queue) drop(p *Packet, reason DropReason) {
	q.pool.Put(p)
	if q.onDrop != nil {
		q.onDrop(reason)
	}
}
