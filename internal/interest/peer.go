package interest

import (
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// linkBudget is the most that messages take of one link, each counted with
	// frameCost bytes more.
	linkBudget = 48 * unit.Kbit
	frameCost  = 60
	// maxEntries keeps a message within a short run of slots.
	maxEntries = 12
	maxAcks    = 32

	// urgentWait lets the urgent entries of one moment share a message.
	urgentWait = 2 * time.Millisecond
	// When n nodes in range all tell each other, n² frames go. Each gets pairTime,
	// so that they take a small part of the air.
	pairTime    = 1500 * time.Microsecond
	leastSpread = 15 * time.Millisecond
	mostSpread  = 1500 * time.Millisecond
)

// A peer is a link and what waits to go over it.
type peer struct {
	id   nodestate.Neighbor
	cost time.Duration

	queue []*mesh
	acks  []uint64
	// due is when the next message goes, and rested the earliest that it may.
	due, rested unit.Instant
}

// spread is the mean wait of a message that is not urgent.
func (t *Table) spread() time.Duration {
	n := len(t.peers)
	return min(max(time.Duration(n*n)*pairTime, leastSpread), mostSpread)
}

func (t *Table) schedule(now unit.Instant, p *peer, urgent bool) {
	switch {
	case urgent:
		p.due = min(p.due, max(now.Add(urgentWait), p.rested))
	case p.due == unit.Never:
		wait := t.spread()/2 + time.Duration(t.random.Int64N(int64(t.spread())))
		p.due = max(now.Add(wait), p.rested)
	}
	t.due = min(t.due, p.due)
}

func (t *Table) enqueue(now unit.Instant, p *peer, m *mesh, urgent bool) {
	x := m.with(p.id)
	if x.unacked = 0; !x.queued {
		x.queued, p.queue = true, append(p.queue, m)
	}
	t.schedule(now, p, urgent)
}

func (t *Table) acknowledge(now unit.Instant, p *peer, number uint64) {
	if len(p.acks) < maxAcks {
		p.acks = append(p.acks, number)
	}
	t.schedule(now, p, false)
}

// send appends a message with what has waited longest for a neighbour.
func (t *Table) send(now unit.Instant, p *peer, out []Message) []Message {
	t.number++
	msg := message{number: t.number, acks: p.acks}
	for len(p.queue) > 0 && len(msg.entries) < maxEntries {
		m := p.queue[0]
		x := m.with(p.id)
		if x.queued, p.queue = false, p.queue[1:]; now >= m.until {
			continue
		}
		msg.entries = append(msg.entries, entry{m.target, m.until.Sub(now), x.told})
		x.sent(now, msg.number, t.spread())
		m.wake(now, x.retryAt)
	}
	if p.acks, p.due = nil, unit.Never; len(msg.acks)+len(msg.entries) == 0 {
		return out
	}
	body := msg.append(nil)
	if p.rested = now.Add(linkBudget.TimeFor(len(body) + frameCost)); len(p.queue) > 0 {
		t.schedule(now, p, false)
	}
	return append(out, Message{To: p.id, Body: body})
}
