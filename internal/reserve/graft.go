package reserve

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// served returns the source's legs of a tree's reserved branches.
func (a *Agent) served(t *tree) (legs []*leg) {
	for _, r := range a.branches(t) {
		if r.state == api.FlowReserved {
			legs = append(legs, a.leg(r.id))
		}
	}
	return legs
}

// grafted returns the ways by which paths to a member can join a tree, the one
// that adds the least airtime first. Each follows the tree up to the last of its
// own nodes that is on it, so no node is reached by two links.
func (a *Agent) grafted(t *tree, paths []Path) []Path {
	type graft struct {
		path Path
		adds time.Duration
	}
	var grafts []graft
	served := a.served(t)
	for _, p := range paths {
		trunk, shoot := a.fork(served, p)
		g := graft{slices.Concat(trunk, shoot), a.net.Airtime(shoot)}
		if len(g.path) <= maxHops && !slices.ContainsFunc(grafts, func(h graft) bool { return slices.Equal(g.path, h.path) }) {
			grafts = append(grafts, g)
		}
	}
	slices.SortStableFunc(grafts, func(x, y graft) int { return cmp.Compare(x.adds, y.adds) })
	paths = nil
	for _, g := range grafts {
		paths = append(paths, g.path)
	}
	return paths
}

// fork returns the legs' way to the last node of p that they reach, and the rest of p.
// It takes no way that is about to break, unless p has the same link.
func (a *Agent) fork(legs []*leg, p Path) (trunk, shoot Path) {
	shunned := func(h qosroute.Hop) bool { return !slices.Contains(p, h) && a.net.Breaking(h) }
	for i := len(p); i > 0; i-- {
		for _, l := range legs {
			if at, ok := l.path.index(p.node(i)); ok && !slices.ContainsFunc(l.path[:at], shunned) {
				return l.path[:at], p[i:]
			}
		}
	}
	return nil, p
}

// trunk returns the plan of the hops that a request's path has in common with its
// tree. It is nil for a flow to one host, and for a tree's only branch.
func (a *Agent) trunk(r *request) (longest *plan) {
	if r.tree == nil {
		return nil
	}
	for _, l := range a.served(r.tree) {
		hops := 0
		for hops < min(len(l.path), len(r.path)) && l.path[hops] == r.path[hops] {
			hops++
		}
		if longest == nil || hops > len(longest.path) {
			longest = new(l.prefix(hops))
		}
	}
	return longest
}

// flow returns the flow that users and packets know the leg by.
func (l *leg) flow() flowID {
	return flowID{l.id.source, cmp.Or(l.branch.tree, l.id.number)}
}

// uses yields each flow's links here once, however many of its branches cross them.
func (a *Agent) uses() iter.Seq2[*leg, side] {
	type use struct {
		flow     flowID
		neighbor nodestate.Neighbor
		onward   bool
	}
	return func(yield func(*leg, side) bool) {
		seen := make(map[use]bool)
		for _, l := range a.legs {
			for _, s := range l.sides() {
				if u := (use{l.flow(), s.neighbor, s.onward}); !seen[u] {
					if seen[u] = true; !yield(l, s) {
						return
					}
				}
			}
		}
	}
}

// liveBranches returns the reserved legs of branches, the latest first. One whose
// release was lost is left out if a later one has its member or its bit.
func (a *Agent) liveBranches() (live []*leg) {
	all := slices.DeleteFunc(slices.Clone(a.legs), func(l *leg) bool { return !l.isBranch() || l.state != reserved })
	slices.SortStableFunc(all, func(x, y *leg) int { return cmp.Compare(y.attempt, x.attempt) })
	for _, l := range all {
		if !slices.ContainsFunc(live, func(m *leg) bool {
			return m.flow() == l.flow() && (m.branch == l.branch || m.path.destination() == l.path.destination())
		}) {
			live = append(live, l)
		}
	}
	return live
}

func (p plan) isBranch() bool { return p.branch.tree != 0 }
