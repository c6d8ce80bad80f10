package slots

import "slices"

// forward extends the path one link at a time. Between steps, all links so far
// have the same number of slots, and rivals share none.
//
// A link with no, one or two earlier rivals makes the paper's one-, two- and
// three-link step. Shortcuts and the opposite direction only add rivals.
func (g graph) forward() []Set {
	got := make([]Set, len(g.open))
	width := MaxSlots
	for i, open := range g.open {
		before := width
		for width = min(width, open.Len()); ; width-- {
			if got[i] = g.claim(i, got, width, before-width); got[i].Len() == width {
				break
			}
		}
		for j := range i {
			if g.conflicts[i][j] {
				got[j] = got[j].Minus(got[i])
			}
			got[j] = got[j].lowest(width)
		}
	}
	return got
}

// claim picks up to n slots for a link: those that no earlier rival has, and
// then at most spare from each of them. While those rivals share no slot with
// each other, as on a path without shortcuts, no choice gives more.
func (g graph) claim(link int, got []Set, n, spare int) Set {
	earlier, _ := slices.BinarySearch(g.rivals[link], link)
	rivals := g.rivals[link][:earlier]
	claimed := g.usable(link, got).lowest(n)
	for slot := range g.open[link].Minus(claimed).All() {
		if claimed.Len() == n {
			break
		}
		more := claimed.Union(only(slot))
		if !slices.ContainsFunc(rivals, func(j int) bool { return got[j].Intersect(more).Len() > spare }) {
			claimed = more
		}
	}
	return claimed
}
