package slots

import "slices"

// An exhauster is a depth-first search that, within its budget, finds an
// allocation whenever there is one.
type exhauster struct {
	graph
	matcher
	cliques []clique
	around  [][]int // for each link, the cliques that hold it or a rival of it

	got  []Set
	lack []int
}

func newExhauster(g graph, cliques []clique) exhauster {
	e := exhauster{graph: g, cliques: cliques, around: make([][]int, len(g.open))}
	for link, conflicts := range g.conflicts {
		for i, c := range cliques {
			if slices.ContainsFunc(c, func(j int) bool { return j == link || conflicts[j] }) {
				e.around[link] = append(e.around[link], i)
			}
		}
	}
	return e
}

func (e *exhauster) solve(need []int) ([]Set, bool) {
	e.got, e.lack = make([]Set, len(need)), slices.Clone(need)
	return e.got, e.descend(slices.Clone(e.open))
}

// descend serves what is still lacking out of left, the slots that each link
// may yet take. It changes left.
func (e *exhauster) descend(left []Set) bool {
	link, lacking := e.tightest(left)
	if !lacking {
		return true
	}
	for e.work <= exhaustWork && e.possible(link, left) {
		slot := e.leastWanted(link, left)
		if e.try(link, slot, left) {
			return true
		}
		left[link] = left[link].Minus(e.twins(slot, left))
	}
	return false
}

// try gives a slot to a link, and takes it back if that leads nowhere.
func (e *exhauster) try(link, slot int, left []Set) bool {
	next, s := slices.Clone(left), only(slot)
	next[link] = next[link].Minus(s)
	for _, j := range e.rivals[link] {
		next[j] = next[j].Minus(s)
	}
	e.got[link] = e.got[link].Union(s)
	e.lack[link]--
	if e.possible(link, next) && e.descend(next) {
		return true
	}
	e.got[link] = e.got[link].Minus(s)
	e.lack[link]++
	return false
}

// possible reports whether the cliques that a link's choice bears on can be served.
func (e *exhauster) possible(link int, left []Set) bool {
	return !slices.ContainsFunc(e.around[link], func(i int) bool { return !e.fits(e.cliques[i], left, e.lack) })
}

// tightest returns the link that lacks slots and has the fewest to spare.
func (e *exhauster) tightest(left []Set) (link int, found bool) {
	e.work += len(left)
	least := 0
	for i, n := range e.lack {
		if spare := left[i].Len() - n; n > 0 && (!found || spare < least) {
			link, least, found = i, spare, true
		}
	}
	return link, found
}

// leastWanted returns the slot left to a link that the fewest rivals could use.
func (e *exhauster) leastWanted(link int, left []Set) int {
	best, least := 0, len(left)
	for slot := range left[link].All() {
		e.work += len(e.rivals[link])
		wanted := 0
		for _, j := range e.rivals[link] {
			if e.lack[j] > 0 && left[j].Has(slot) {
				wanted++
			}
		}
		if wanted < least {
			best, least = slot, wanted
		}
	}
	return best
}

// twins returns the slots that are left to the same lacking links as slot
// is. They are interchangeable with it, so where it has failed they would too.
func (e *exhauster) twins(slot int, left []Set) Set {
	same := Span(0, MaxSlots)
	for i, s := range left {
		switch {
		case e.lack[i] == 0:
		case s.Has(slot):
			same = same.Intersect(s)
		default:
			same = same.Minus(s)
		}
	}
	return same
}
