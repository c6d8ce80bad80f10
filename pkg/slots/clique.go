package slots

import "slices"

// A clique is a group of links that all conflict, so it can use a slot only once.
type clique []int

// cliques returns cliques that cannot grow and that hold every pair of rivals
// between them. On a path without shortcuts they are the stretches of three
// links. Listing all cliques instead could take exponential time.
func (g graph) cliques() []clique {
	n := len(g.open)
	var all []clique
	covered := make([]bool, n*n)
	for i, rivals := range g.rivals {
		if len(rivals) == 0 {
			all = append(all, clique{i})
		}
		for _, j := range rivals {
			if covered[i*n+j] {
				continue
			}
			c := g.grow(i, j)
			for _, a := range c {
				for _, b := range c {
					covered[a*n+b] = true
				}
			}
			all = append(all, c)
		}
	}
	return all
}

// grow returns a clique around the rivals i and j that no link can join.
func (g graph) grow(i, j int) clique {
	c := clique{i, j}
	for _, k := range g.rivals[i] {
		if !slices.ContainsFunc(c, func(member int) bool { return !g.conflicts[k][member] }) {
			c = append(c, k)
		}
	}
	return c
}

func (g graph) upperBound(cliques []clique) int {
	if len(cliques) == 0 {
		return 0
	}
	bound := MaxSlots
	need := g.alike(bound)
	var m matcher
	for _, c := range cliques {
		for !m.fits(c, g.open, need) {
			bound--
			need = g.alike(bound)
		}
	}
	return bound
}

// A matcher shares slots out within a clique. That is bipartite matching, so
// augmenting paths give the answer of the paper's integer program.
type matcher struct {
	owner      [MaxSlots]int // valid for the slots in used
	used, seen Set
	work       int // links visited, over all calls
}

// fits reports whether each link of c can have its need out of its open slots.
func (m *matcher) fits(c clique, open []Set, need []int) bool {
	m.used = Set{}
	for _, link := range c {
		m.work++
		for range need[link] {
			if m.seen = (Set{}); !m.augment(link, open) {
				return false
			}
		}
	}
	return true
}

// augment finds one more slot for a link, moving other links if it must.
func (m *matcher) augment(link int, open []Set) bool {
	m.work++
	if free := open[link].Minus(m.used); !free.Empty() {
		slot := free.first()
		m.owner[slot], m.used = link, m.used.Union(only(slot))
		return true
	}
	unseen := open[link].Minus(m.seen)
	m.seen = m.seen.Union(unseen)
	for slot := range unseen.All() {
		if m.owner[slot] != link && m.augment(m.owner[slot], open) {
			m.owner[slot] = link
			return true
		}
	}
	return false
}
