package interest

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// An exchange is what this node and one neighbour have told each other of one mesh.
type exchange struct {
	heard       announcement
	heardNumber uint64
	heardUntil  unit.Instant

	// told and toldUntil are what the neighbour should know.
	told      announcement
	toldUntil unit.Instant
	// queued is set while that waits to be sent.
	queued bool
	// unacked is the message that last had it, or zero once that has arrived.
	unacked uint64
	tries   int
	retryAt unit.Instant

	// The link is kept in the mesh until then, as a former next hop or branch.
	upUntil, downUntil unit.Instant
}

func (m *mesh) with(id nodestate.Neighbor) *exchange {
	x := m.exchanges[id]
	if x == nil {
		x = new(exchange)
		m.exchanges[id] = x
	}
	return x
}

// restart has the entry sent anew over a link that has come back.
func (x *exchange) restart() { x.toldUntil, x.queued = 0, false }

// announce queues the entries that have changed, or are overdue.
func (t *Table) announce(now unit.Instant, m *mesh) {
	stuck := t.stuck(m)
	for _, p := range t.peers {
		x, a := m.with(p.id), m.announcementFor(p.id, stuck)
		switch {
		case a != x.told || m.until != x.toldUntil:
			urgent := a.urgentAfter(x.told)
			x.told, x.toldUntil, x.tries = a, m.until, 0
			t.enqueue(now, p, m, urgent)
		case x.unacked != 0 && !m.wake(now, x.retryAt):
			t.enqueue(now, p, m, a.flags.has(flagBranch))
		}
	}
}

func (m *mesh) announcementFor(to nodestate.Neighbor, stuck version) announcement {
	a := announcement{label: m.label}
	if to == m.asked {
		a.stuck = m.best.version
	}
	if to == m.next {
		a.flags, a.stuck = flagFollows, stuck
		if m.branch {
			a.flags |= flagBranch
		}
		if m.settledAt != unit.Never || m.isReady() {
			a.flags |= flagSettled
		}
	}
	if m.isReady() && m.with(to).heard.flags.has(flagFollows) {
		a.flags |= flagReady
	}
	return a
}

// urgentAfter reports whether packets go astray until the neighbour has heard
// the change. Each of these concerns one neighbour, not all.
func (a announcement) urgentAfter(old announcement) bool {
	return (a.flags ^ old.flags).has(flagBranch) || a.stuck.valid() && a.stuck != old.stuck
}

// Receive takes a neighbour's message. One that comes by a link that is not up
// yet is left for its sender to repeat.
func (t *Table) Receive(now unit.Instant, from nodestate.Neighbor, body []byte) error {
	msg, err := parseMessage(body)
	p := t.peer(from)
	if err != nil || p == nil {
		return err
	}
	for _, m := range t.meshes {
		if x := m.exchanges[from]; x != nil && slices.Contains(msg.acks, x.unacked) {
			x.unacked = 0
		}
	}
	for _, e := range msg.entries {
		if m := t.open(now, e.target); m != nil {
			m.hear(now, from, msg.number, e)
			m.due, t.due = now, now
		}
	}
	if len(msg.entries) > 0 {
		t.acknowledge(now, p, msg.number)
	}
	return nil
}

func (m *mesh) hear(now unit.Instant, from nodestate.Neighbor, number uint64, e entry) {
	x := m.with(from)
	if number <= x.heardNumber {
		return
	}
	x.noteBranch(now, e.flags)
	x.heard, x.heardNumber, x.heardUntil = e.announcement, number, now.Add(e.lifetime)
	m.extend(now, e.lifetime)
}

const (
	firstRetry = 200 * time.Millisecond
	// retryDoublings takes the wait for an acknowledgement to some seconds.
	retryDoublings = 4
)

// sent notes that the entry has gone out in a message.
func (x *exchange) sent(now unit.Instant, number uint64, spread time.Duration) {
	x.unacked, x.retryAt = number, now.Add((firstRetry+2*spread)<<min(x.tries/2, retryDoublings))
	x.tries++
}
