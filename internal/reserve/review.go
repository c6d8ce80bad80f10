package reserve

import (
	"cmp"
	"slices"

	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/unit"
)

var standingFaults = map[tdma.Standing]faultKind{tdma.Crossed: crossed, tdma.Clashing: clashing, tdma.Preempted: preempted}

// review books what the legs need, and moves each leg on by how that stands. It
// returns at the first change, which makes the bookings stale again.
func (a *Agent) review(now unit.Instant) {
	if a.failFirst(now, a.checkLink) {
		return
	}
	a.book()
	if a.failFirst(now, a.checkEstimates) {
		return
	}
	pending := make(map[*leg]bool)
	for _, k := range a.booked {
		switch standing := a.tables[k.port].Standing(k.Booking); standing {
		case tdma.Clear:
		case tdma.Pending:
			pending[k.leg] = true
		default:
			a.fail(now, k.leg, fault{standingFaults[standing], k.hop})
			return
		}
	}
	for _, l := range a.legs {
		if l.state == held && l.confirmed && !pending[l] {
			a.reserve(now, l)
			return
		}
	}
}

// failFirst ends or mends the first leg that fails a check. The least deserving
// are checked first, since ending one may be enough for the others.
func (a *Agent) failFirst(now unit.Instant, check func(*leg, side) faultKind) bool {
	legs := slices.SortedStableFunc(slices.Values(a.legs), func(x, y *leg) int {
		return cmp.Or(cmp.Compare(x.spec.Priority, y.spec.Priority), cmp.Compare(x.state, y.state), cmp.Compare(y.rank, x.rank))
	})
	for _, l := range legs {
		for _, s := range l.sides() {
			f := fault{check(l, s), s.hop}
			if f.kind == noFault {
				continue
			}
			if f.kind != linkDown || !s.onward || !a.startMend(now, l, f) {
				a.fail(now, l, f)
			}
			return true
		}
	}
	return false
}

// checkLink returns what keeps one of a leg's links from carrying it.
func (a *Agent) checkLink(l *leg, s side) faultKind {
	link, kind := a.usable(s)
	switch g := l.grants[outbound][s.hop]; {
	case kind != noFault:
		return kind
	case g.access != link.access():
		return mismatched
	case g.access == slotted && g.channel.Worse(link.Table.Channel()) != g.channel:
		return slowedDown
	}
	return noFault
}

func (a *Agent) checkEstimates(l *leg, s side) faultKind {
	if link, _ := a.net.Link(s.neighbor); link.access() == contended {
		return checkContended(l, s, link)
	}
	return noFault
}

// book hands every radio's table what the legs need of it.
func (a *Agent) book() {
	a.booked = nil
	bookings := make(map[uint8][]tdma.Booking)
	for _, b := range a.bundles() {
		link, _ := a.net.Link(b.neighbor)
		a.tables[b.neighbor.Port] = link.Table
		for _, k := range a.bookings(b) {
			a.booked, bookings[k.port] = append(a.booked, k), append(bookings[k.port], k.Booking)
		}
	}
	for port, table := range a.tables {
		if table.SetBookings(bookings[port]); len(bookings[port]) == 0 {
			delete(a.tables, port)
		}
	}
	loads := make(map[uint8][]csma.Load)
	for l, s := range a.uses() {
		if link, _ := a.net.Link(s.neighbor); link.access() == contended {
			port, share := s.neighbor.Port, csma.Share(len(l.grants))*l.grants[outbound][s.hop].load
			a.shared[port], loads[port] = link.Shared, addLoad(loads[port], csma.Load{Peer: s.peer(), Priority: l.spec.Priority, Share: share})
		}
	}
	for port, table := range a.shared {
		if table.SetLoads(loads[port]); len(loads[port]) == 0 {
			delete(a.shared, port)
		}
	}
}

func addLoad(loads []csma.Load, l csma.Load) []csma.Load {
	for i := range loads {
		if loads[i].Peer == l.Peer && loads[i].Priority == l.Priority {
			loads[i].Share += l.Share
			return loads
		}
	}
	return append(loads, l)
}
