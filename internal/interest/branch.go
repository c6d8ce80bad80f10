package interest

import (
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// overlap is how long a link still carries packets after the mesh has moved
	// off it, while the new way is made. The duplicate cache drops the doubles.
	overlap = time.Second
	// calm is how long a mesh must stay settled before its core says so, since
	// a node that changes its next hop is for a moment behind neither.
	calm = 200 * time.Millisecond
)

// branchOut returns the links that carry a group's packets. former was the next hop.
func (t *Table) branchOut(now unit.Instant, m *mesh, former nodestate.Neighbor) (links []nodestate.Neighbor) {
	wasBranch := m.branch
	m.branch = t.isMember(m.target)
	for _, p := range t.peers {
		x := m.with(p.id)
		if p.id == former && former != m.next && wasBranch {
			x.upUntil = now.Add(overlap)
		}
		down := x.heard.flags.has(flagBranch) || m.wake(now, x.downUntil)
		if down || p.id == m.next || m.wake(now, x.upUntil) {
			links = append(links, p.id)
		}
		m.branch = m.branch || down
	}
	return links
}

// noteBranch keeps a branch for a while if it has moved away or lost its way.
// One whose last member has left ends at once.
func (x *exchange) noteBranch(now unit.Instant, news flags) {
	switch {
	case news.has(flagFollows):
		x.downUntil = now
	case x.heard.flags.has(flagBranch):
		x.downUntil = now.Add(overlap)
	}
}

// settle reports whether the mesh is known to reach every member. Word that the
// nodes have joined a reign gathers from the leaves to the core, and then goes back.
func (t *Table) settle(now unit.Instant, m *mesh) bool {
	if !m.label.valid() || !t.followersSettled(m) {
		m.settledAt = unit.Never
		return m.isReady()
	}
	m.settledAt = min(m.settledAt, now)
	if m.label.core == t.self {
		if !m.wake(now, m.settledAt.Add(calm)) {
			m.ready = m.label.reign
		}
	} else if m.with(m.next).heard.flags.has(flagReady) {
		m.ready = m.label.reign
	}
	return m.isReady()
}

func (m *mesh) isReady() bool { return m.label.valid() && m.ready == m.label.reign }

func (t *Table) followersSettled(m *mesh) bool {
	for _, p := range t.peers {
		heard := m.with(p.id).heard
		if heard.label.reign != m.label.reign || heard.flags.has(flagFollows) && !heard.flags.has(flagSettled) {
			return false
		}
	}
	return true
}
