package reserve

import (
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// maxMends is how often a path is patched before the source plans it anew.
const maxMends = 3

// A mend is a relay's try at a new way on from a broken link. The hops before
// the break keep their slots, so the flow cannot lose them to another meanwhile.
// If it fails, the source is told of the break as if it had never been tried.
type mend struct {
	fault fault
	tail  Path
	due   unit.Instant
}

// startMend reports whether there is a way on that is worth a probe.
func (a *Agent) startMend(now unit.Instant, l *leg, f fault) bool {
	scattered := slices.ContainsFunc(l.grants[outbound], func(g grant) bool { return !g.scatter.Empty() })
	// Only its source knows the rest of a tree, which a branch must not run into.
	if l.index == 0 || l.isBranch() || l.state != reserved || l.mend != nil || l.mends >= maxMends || scattered {
		return false
	}
	tail := a.detour(l)
	if tail == nil {
		return false
	}
	l.mend = &mend{fault: f, tail: tail, due: now.Add(a.roundTrip(tail))}
	l.prior, l.plan, a.stale = l.header, l.prefix(l.index), true
	l.mends++
	a.sendBack(l, kindMending, f.append)
	a.extend(now, l.header, &survey{path: tail, priority: l.spec.Priority}, 0)
	return true
}

// detour returns the best path to a leg's destination that avoids the nodes
// behind it and the one that it has lost.
func (a *Agent) detour(l *leg) Path {
	destination, lost := l.path.node(len(l.path)), l.path[l.index]
	for _, p := range a.tablePaths(destination) {
		if l.index+len(p) <= maxHops && !slices.ContainsFunc(p, func(h qosroute.Hop) bool {
			i, visited := l.path.index(h.To)
			return h == lost || h.To != destination && visited && i <= l.index+1
		}) {
			return p
		}
	}
	return nil
}

// planMend takes the survey of a mend's tail.
func (a *Agent) planMend(now unit.Instant, h header, s *survey) {
	l := a.leg(h.id)
	if l == nil || l.header != h || l.mend == nil || l.state != reserved || !slices.Equal(s.path, l.mend.tail) {
		return
	}
	var result plan
	ok := s.verdict().kind == noFault
	if ok {
		s.prepend(l.path)
		p := planner{survey: s, Policy: a.policy, spec: l.spec, kept: &l.plan}
		result, ok = p.plan()
	}
	if !ok {
		a.fail(now, l, l.mend.fault)
		return
	}
	result.rank = a.random.Uint32()
	l.plan, l.state, l.confirmed, a.stale = result, held, false, true
	l.mend.due = now.Add(2 * a.roundTrip(l.mend.tail))
	a.passOn(now, l)
}

// prepend makes a survey that of a longer path.
func (s *survey) prepend(before Path) {
	s.path = slices.Concat(before, s.path)
	for i := range s.links {
		s.links[i].hop += len(before)
	}
	for i := range s.bundles {
		s.bundles[i].hop += len(before)
	}
}

// mended tells the nodes before a leg of its new plan.
func (a *Agent) mended(now unit.Instant, l *leg) {
	l.measured = [2]measure{}
	if s, ok := l.path.back(l.index); ok {
		a.send(s, l.prior.message(kindMended, func(b []byte) []byte { return l.append(append(b, l.mends)) }))
	} else if r := a.request(l.prior); r != nil {
		r.header, r.path = l.header, l.path
		a.admitted(now, l)
	}
}

// heardMended takes a new plan, if this node's part in it is unchanged.
func (a *Agent) heardMended(now unit.Instant, l *leg, mends uint8, p plan) {
	own := l.index + 1
	if l.mend != nil || l.isBranch() || p.isBranch() || mends <= l.mends || len(p.path) <= own || len(p.grants) != len(l.grants) || !slices.Equal(p.path[:own], l.path[:own]) {
		return
	}
	for d := range p.grants {
		if !slices.Equal(p.grants[d][:own], l.grants[d][:own]) {
			return
		}
	}
	l.prior, l.mends, l.plan, a.stale = l.header, mends, p, true
	a.mended(now, l)
}

// heardMending has the source say that its flow is being repaired.
func (a *Agent) heardMending(now unit.Instant, l *leg, f fault) {
	if a.sendBack(l, kindMending, f.append) {
		return
	}
	if r := a.request(l.header); r != nil && r.state == api.FlowReserved {
		a.broke(now, r, a.explain(f, r.path))
	}
}
