package slots

import "slices"

// What one allocation may spend, in links visited. Counting work and not time
// keeps results the same on every machine.
const (
	swapWork    = 1_000_000
	exhaustWork = 600_000
)

// A solver meets needs with two searches, each within one budget over all its
// calls. Swapping finds most answers quickly, on long paths too; the exhaustive
// search settles what it misses on short ones.
type solver struct {
	swap    swapper
	exhaust exhauster
}

func (g graph) solver(cliques []clique) *solver {
	return &solver{newSwapper(g), newExhauster(g, cliques)}
}

// solve starts from an allocation without conflicts that may fall short of need.
func (s *solver) solve(start []Set, need []int) ([]Set, bool) {
	if got, ok := s.swap.fill(start, need); ok {
		return got, true
	}
	return s.exhaust.solve(need)
}

// allocate widens the forward algorithm's result one slot at a time.
func (g graph) allocate(cliques []clique) []Set {
	best := g.forward()
	if len(best) == 0 {
		return best
	}
	s := g.solver(cliques)
	for width, bound := best[0].Len(), g.upperBound(cliques); width < bound; width++ {
		wider, ok := s.solve(best, g.alike(width+1))
		if !ok {
			break
		}
		best = wider
	}
	return best
}

func (g graph) take(need []int) ([]Set, bool) {
	got := g.firstFit(need)
	if meets(got, need) {
		return got, true
	}
	cliques := g.cliques()
	var m matcher
	if slices.ContainsFunc(cliques, func(c clique) bool { return !m.fits(c, g.open, need) }) {
		return nil, false
	}
	if got, ok := g.solver(cliques).solve(got, need); ok {
		return got, true
	}
	// A search from another start can be luckier, and what Allocate says would
	// fit must not be refused.
	got = g.allocate(cliques)
	for i, n := range need {
		got[i] = got[i].adjacent(n)
	}
	return got, meets(got, need)
}

func meets(got []Set, need []int) bool {
	return slices.EqualFunc(got, need, func(s Set, n int) bool { return s.Len() == n })
}
