package slots

// Exhaust runs the exhaustive search alone. In Take, the quicker searches
// answer first and would hide its faults.
func (p Path) Exhaust(need []int) ([]Set, bool) {
	g := p.graph()
	e := newExhauster(g, g.cliques())
	return e.solve(need)
}
