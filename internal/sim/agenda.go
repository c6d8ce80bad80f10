package sim

import "github.com/meshd/meshd/pkg/unit"

type entry struct {
	at     unit.Instant
	serial uint64 // orders entries of one instant
	do     func()
}

func (e *entry) before(o *entry) bool { return e.at < o.at || e.at == o.at && e.serial < o.serial }

// agenda is a binary heap of entries, the earliest first. container/heap would
// allocate twice for each.
type agenda struct {
	entries []entry
	serial  uint64
}

func (a *agenda) next() unit.Instant {
	if len(a.entries) == 0 {
		return unit.Never
	}
	return a.entries[0].at
}

func (a *agenda) add(at unit.Instant, do func()) {
	a.serial++
	e, i := entry{at, a.serial, do}, len(a.entries)
	a.entries = append(a.entries, e)
	for ; i > 0 && e.before(&a.entries[(i-1)/2]); i = (i - 1) / 2 {
		a.entries[i] = a.entries[(i-1)/2]
	}
	a.entries[i] = e
}

func (a *agenda) pop() (do func()) {
	h, last, i := a.entries, len(a.entries)-1, 0
	do = h[0].do
	for child := 1; child < last; child = 2*i + 1 {
		if child+1 < last && h[child+1].before(&h[child]) {
			child++
		}
		if !h[child].before(&h[last]) {
			break
		}
		h[i], i = h[child], child
	}
	h[i] = h[last]
	h[last], a.entries = entry{}, h[:last]
	return do
}
