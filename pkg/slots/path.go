package slots

import "slices"

// A Path asks for slots on each of a list of links, so that no two links that
// conflict share one. Every method is deterministic and leaves the Path as it is.
type Path struct {
	// Links holds the links in the order of travel. A flow in both directions
	// lists one direction after the other.
	Links []Link
	// Open holds, for each link, the slots that other traffic leaves it. A link
	// without an entry has none.
	Open []Set
	Rule Rule
	// Hears reports whether two nodes are in range. It must be symmetric.
	Hears func(x, y int) bool
}

// Forward returns each link's slots by Zhu and Corson's forward algorithm,
// which looks at one more link at a time and only ever takes slots away from
// the earlier ones. All links get the same number, which may be zero.
func (p Path) Forward() []Set { return p.graph().forward() }

// UpperBound returns a number of slots a link that no allocation can exceed:
// the least that a group of links which all conflict could have on its own.
func (p Path) UpperBound() int {
	g := p.graph()
	return g.upperBound(g.cliques())
}

// Allocate returns the most slots that it can find for every link alike, and
// never fewer than Forward. Its work is bounded: the result is the optimum
// unless the search is cut short, which takes a long or a crowded path.
func (p Path) Allocate() []Set {
	g := p.graph()
	return g.compact(g.allocate(g.cliques()))
}

// Take returns need[i] slots for link i, in few runs. It is false if it finds
// none within bounded work, or if need does not hold a count of zero or more
// for each link. It never fails when no count is above what Allocate gives.
func (p Path) Take(need []int) ([]Set, bool) {
	if len(need) != len(p.Links) || slices.ContainsFunc(need, func(n int) bool { return n < 0 }) {
		return nil, false
	}
	g := p.graph()
	got, ok := g.take(need)
	if !ok {
		return nil, false
	}
	return g.compact(got), true
}
