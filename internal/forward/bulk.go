package forward

import (
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/pkg/unit"
)

const priorities = int(config.Highest) + 1

// byteCost is what a byte costs each priority. When all are backlogged, each
// gets four times the share of the one below, so none starves.
var byteCost = [priorities]int64{64, 16, 4, 1}

// bulk is a link's best effort: a fair queue for each priority, served by
// start-time fair queueing between them.
type bulk struct {
	queues [priorities]*fq.Queue
	// start holds the virtual time at which each queue's next packet starts,
	// and now that of the packet in service.
	start [priorities]int64
	now   int64
}

func (f *Forwarder) newBulk(limits fq.Limits) (b bulk) {
	for i := range b.queues {
		b.queues[i] = fq.New(&f.pool, limits, f.queueDropped)
	}
	return b
}

func (f *Forwarder) queueDropped(reason fq.DropReason) {
	if reason == fq.Overflow {
		f.drops.Add(DropQueueFull, 1)
	} else {
		f.drops.Add(DropQueueDelay, 1)
	}
}

func (b *bulk) setLimits(limits fq.Limits) {
	for _, q := range b.queues {
		q.SetLimits(limits)
	}
}

func (b *bulk) size() (packets, bytes int) {
	for _, q := range b.queues {
		packets, bytes = packets+q.Len(), bytes+q.Bytes()
	}
	return packets, bytes
}

func (b *bulk) push(now unit.Instant, p *fq.Packet, hash uint32) {
	i := envelope(p.Data).class().priority
	b.start[i] = max(b.start[i], b.now)
	b.queues[i].Push(now, p, hash)
}

// pop returns the next packet, or nil if there is none.
func (b *bulk) pop(now unit.Instant) *fq.Packet {
	next := -1
	for i, q := range b.queues {
		if q.Len() > 0 && (next < 0 || b.start[i] <= b.start[next]) {
			next = i
		}
	}
	if next < 0 {
		return nil
	}
	p := b.queues[next].Pop(now)
	b.now = b.start[next]
	b.start[next] += byteCost[next] * int64(len(p.Data))
	return p
}

// popAhead returns a packet of at most size bytes to send before the rest of
// head, or nil.
func (b *bulk) popAhead(head *fq.Packet, size int) *fq.Packet {
	for i := priorities - 1; i >= int(envelope(head.Data).class().priority); i-- {
		if p := b.queues[i].PopAhead(head, size); p != nil {
			b.start[i] += byteCost[i] * int64(len(p.Data))
			return p
		}
	}
	return nil
}

// drain empties the queues into take, which may queue packets again.
func (b *bulk) drain(now unit.Instant, take func(*fq.Packet)) {
	var all lane
	for p := b.pop(now); p != nil; p = b.pop(now) {
		all.queue.Push(p)
	}
	all.drain(take)
}
