package reserve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// pathsToTry is how many of the tables' best paths a flow is tried on.
const pathsToTry = 3

// tablePaths returns the best paths to a node that can be reserved on.
func (a *Agent) tablePaths(to nodestate.ID) []Path {
	for most := pathsToTry; ; most *= 2 {
		all := a.net.Paths(to, most)
		exhausted := len(all) < most || most >= 8*pathsToTry
		paths := slices.DeleteFunc(all, func(p Path) bool {
			return len(p) == 0 || len(p) > maxHops || slices.ContainsFunc(p, func(h qosroute.Hop) bool { return h.Port >= firstWormholePort })
		})
		if len(paths) >= pathsToTry || exhausted {
			return paths[:min(len(paths), pathsToTry)]
		}
	}
}

// destination returns the node at which a request's path ends.
func (a *Agent) destination(r *request) (nodestate.ID, bool) {
	if r.tree != nil {
		return r.member, true
	}
	return a.net.Owner(r.spec.To)
}

// try probes the request's next path. When the tables' paths are all full, it
// floods the request to look for others. A branch is not flooded, for the nodes
// on the way would take the tree's own slots for another flow's.
func (a *Agent) try(now unit.Instant, r *request) {
	var best []Path
	reason := fmt.Sprintf("no path leads to %v, for no other reachable node has or announces it", r.spec.To)
	if owner, ok := a.destination(r); ok && owner != a.self {
		best, reason = a.tablePaths(owner), fmt.Sprintf("no path of at most %d hops leads to %v", maxHops, r.spec.To)
	}
	if r.tree != nil {
		best = a.grafted(r.tree, best)
		r.giveUp = min(r.giveUp, now.Add(answerWithin)) // its wait for a turn does not count
	}
	if len(best) == 0 {
		r.path = nil
		a.setback(now, r, reason)
		return
	}
	paths := a.candidates(r, best)
	if len(paths) > 0 && r.choice >= len(paths) && r.lack == "" {
		// None was full, so another round is worth while. What a flood found may be gone.
		r.choice, r.seek, r.found = 0, header{}, nil
		paths = a.candidates(r, best)
	}
	switch {
	case r.choice < len(paths):
		a.probePath(now, r, paths[r.choice])
	case r.tree == nil && r.seek == header{} && a.shouldSeek(len(best)):
		r.choice = len(paths)
		a.startSeek(now, r, best[0])
	default:
		a.refuse(now, r, cmp.Or(r.lack, fmt.Sprintf("the flooded request found no path to %v with the bandwidth and the delay", r.spec.To)))
	}
}

// candidates returns the paths that a request is tried on, in turn.
func (a *Agent) candidates(r *request, best []Path) []Path {
	found := slices.DeleteFunc(slices.Clone(r.found), func(p Path) bool { return p.destination() != best[0].destination() })
	if a.policy.Discovery == config.DiscoveryFlood && r.tree == nil {
		return found
	}
	return slices.Concat(best, found)
}

// shouldSeek is given the number of paths that the tables have. If that is less
// than they were asked for, there are no others to find.
func (a *Agent) shouldSeek(known int) bool {
	return a.policy.Discovery == config.DiscoveryFlood || a.policy.Discovery == config.DiscoveryAuto && known == pathsToTry
}

func (a *Agent) probePath(now unit.Instant, r *request, p Path) {
	a.attempts++
	r.header, r.path = header{id: r.id, attempt: a.attempts}, p
	r.phase, r.due = phaseProbing, now.Add(a.roundTrip(p))
	a.sendAttempt(now, r)
}
