package slots

import "slices"

// A graph is a Path reduced to what the allocators need. Links are indices.
type graph struct {
	open      []Set
	conflicts [][]bool
	rivals    [][]int // the true entries of each row of conflicts, in order
}

func (p Path) graph() graph {
	n := len(p.Links)
	g := graph{open: make([]Set, n), conflicts: make([][]bool, n), rivals: make([][]int, n)}
	copy(g.open, p.Open)
	for i, link := range p.Links {
		g.conflicts[i] = make([]bool, n)
		for j, earlier := range p.Links[:i] {
			if p.Rule.Conflict(link, earlier, p.Hears) {
				g.conflicts[i][j], g.conflicts[j][i] = true, true
				g.rivals[i], g.rivals[j] = append(g.rivals[i], j), append(g.rivals[j], i)
			}
		}
	}
	return g
}

// usable returns the open slots of a link that none of its rivals has got.
func (g graph) usable(link int, got []Set) Set {
	s := g.open[link]
	for _, j := range g.rivals[link] {
		s = s.Minus(got[j])
	}
	return s
}

// firstFit serves the links in order. Late ones may be left short.
func (g graph) firstFit(need []int) []Set {
	got := make([]Set, len(need))
	for i, n := range need {
		got[i] = g.usable(i, got).adjacent(n)
	}
	return got
}

// compact moves each link in turn to as few runs as its rivals leave room for,
// because every run costs a guard time. It changes got and returns it.
func (g graph) compact(got []Set) []Set {
	for moved := true; moved; {
		moved = false
		for i, s := range got {
			if better := g.usable(i, got).adjacent(s.Len()); better.RunCount() < s.RunCount() {
				got[i], moved = better, true
			}
		}
	}
	return got
}

// adjacent returns n slots of s in the fewest runs, or all of s if it has fewer.
func (s Set) adjacent(n int) Set {
	var picked Set
	for n > 0 && !s.Empty() {
		var longest Run
		for r := range s.Runs() {
			if r.Len() >= n {
				return picked.Union(Span(r.Start, r.Start+n))
			}
			if r.Len() > longest.Len() {
				longest = r
			}
		}
		picked, s, n = picked.Union(longest.Set()), s.Minus(longest.Set()), n-longest.Len()
	}
	return picked
}

// alike returns a need of n slots for every link.
func (g graph) alike(n int) []int { return slices.Repeat([]int{n}, len(g.open)) }
