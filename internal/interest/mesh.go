package interest

import (
	"maps"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A Route is a node's part in one mesh.
type Route struct {
	Target Target
	// Core is zero while the node knows no way to one.
	Core nodestate.ID
	// Next leads to the core, at Distance. Both are zero at the core itself.
	Next     nodestate.Neighbor
	Distance time.Duration
	// Links are those on which a group's packet goes on, but for the one that it
	// came by: Next, the branches, and for a moment those that were.
	Links []nodestate.Neighbor
	// Ready is set once a packet from this node would reach all members.
	Ready bool
}

func (r Route) equal(o Route) bool {
	return r.Target == o.Target && r.Core == o.Core && r.Next == o.Next && r.Distance == o.Distance &&
		r.Ready == o.Ready && slices.Equal(r.Links, o.Links)
}

// mesh is what a node keeps for one target.
type mesh struct {
	target Target
	// until is when the latest request lapses.
	until unit.Instant
	// wholeAt is when the mesh stands again, if it had begun to lapse.
	wholeAt   unit.Instant
	exchanges map[nodestate.Neighbor]*exchange

	// label and next are the way to the core. best is the best that label has been.
	label, best label
	next        nodestate.Neighbor
	// asked is a neighbour with a way that this node needs but may not take.
	asked nodestate.Neighbor

	// standAt is when this member stands as core, unless it hears of one.
	standAt unit.Instant
	// issuedAt is when this core last began a version.
	issuedAt unit.Instant

	// branch is set if there is a member at or behind this node.
	branch bool
	// settledAt is since when all nodes behind this one have been in its reign.
	settledAt unit.Instant
	// ready is the last reign in which the whole mesh was known to have settled.
	ready reign

	route Route
	// due is when to review the mesh again, or Never if it is to be forgotten.
	due unit.Instant
}

func newMesh(now unit.Instant, target Target) *mesh {
	return &mesh{
		target: target, until: now, wholeAt: now, due: now, standAt: unit.Never, settledAt: unit.Never,
		exchanges: make(map[nodestate.Neighbor]*exchange),
	}
}

// wake has the mesh reviewed at a time, if that is still to come, and reports whether it is.
func (m *mesh) wake(now, at unit.Instant) bool {
	if at > now {
		m.due = min(m.due, at)
	}
	return at > now
}

// review works out a mesh anew from what the neighbours have said, and reports
// whether its Route has changed.
func (t *Table) review(now unit.Instant, m *mesh) bool {
	before := m.route
	if m.due = unit.Never; !m.wake(now, m.until) {
		m.lapse(now)
		return !before.equal(m.route)
	}
	t.expire(now, m)
	t.follow(m)
	t.elect(now, m)
	if m.label.beats(m.best) {
		m.best = m.label
	}
	m.route = Route{Target: m.target, Core: m.label.core, Next: m.next, Distance: m.label.distance, Ready: m.label.valid()}
	if m.target.isGroup() {
		m.route.Links = t.branchOut(now, m, before.Next)
		settled, stands := t.settle(now, m), m.outlasts(now)
		m.route.Ready = settled && stands
	}
	t.announce(now, m)
	return !before.equal(m.route)
}

// lapse ends a mesh without a word, since it lapses at the neighbours too.
func (m *mesh) lapse(now unit.Instant) {
	m.label, m.next, m.route, m.branch = label{}, nodestate.Neighbor{}, Route{}, false
	m.standAt, m.settledAt, m.ready = unit.Never, unit.Never, reign{}
	m.wake(now, m.until.Add(afterlife))
}

// expire drops what neighbours said of requests that have lapsed. Until then it
// is kept even if their link is down: the other end may not have noticed, and
// would not say it again.
func (t *Table) expire(now unit.Instant, m *mesh) {
	maps.DeleteFunc(m.exchanges, func(id nodestate.Neighbor, x *exchange) bool {
		if m.wake(now, x.heardUntil) {
			return false
		}
		x.heard = announcement{}
		return t.peer(id) == nil
	})
}
