package tdma

import (
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/slots"
)

// Windows returns what this node and its neighbours have booked, link by link.
// A link may appear once for each of its ends.
func (t *Table) Windows() (windows []forward.Window) {
	add := func(claims []claim) {
		for i := range claims {
			if c := &claims[i]; len(c.stakes) > 0 {
				windows = append(windows, forward.Window{From: c.from.Node, To: c.to.Node, Slots: c.booked()})
			}
		}
	}
	add(t.own.claims)
	for _, p := range t.peers {
		if p.InSync {
			add(p.advert.claims)
		}
	}
	return windows
}

// FreeAt returns the slots that nobody has taken around a neighbour.
func (t *Table) FreeAt(e End) slots.Set {
	if p := t.peer(e); p != nil && p.Usable {
		return p.advert.prices.where(free)
	}
	return slots.Set{}
}
