package tdma

import (
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

// Link returns the slots in which the data path may send to a neighbour.
func (t *Table) Link(to End) forward.Link {
	l := forward.Link{Free: t.timing.Data().Minus(t.own.taken).Minus(t.withheld)}
	p := t.peer(to)
	if p == nil || !p.Usable {
		l.Unscheduled = true
		return l
	}
	var reserved slots.Set
	for _, b := range t.bookings {
		switch {
		case b.Peer != to || b.Held:
		case b.Sending:
			reserved = reserved.Union(b.Slots)
		default:
			l.Receive = l.Receive.Union(b.Slots)
		}
	}
	for r := range reserved.Runs() {
		l.Reserved = l.Reserved.Union(slots.Of(r.Start))
	}
	l.Send = reserved.Union(t.usable(p)).Union(t.borrowed(p))
	l.Receive = l.Receive.Union(t.own.claim(link{to, t.self}).leased).Union(t.lent(p)).Minus(l.Send)
	l.Free = l.Free.Minus(p.advert.taken)
	l.Aside = t.aside(p)
	return l
}

// aside returns the slots of this node's leases to others for which a neighbour
// knows of no poorer link, and so probably of none.
func (t *Table) aside(p *peer) (set slots.Set) {
	for _, q := range t.peers {
		if q == p || q.lease.leased.Empty() {
			continue
		}
		for i := range t.usable(q).All() {
			if cost := p.advert.prices[i]; cost != booked && (cost == free || cost >= t.own.prices[i]) {
				set = set.Union(slots.Of(i))
			}
		}
	}
	return set
}

// Lag returns how long a message to a neighbour and its answer may have to wait
// for the control phase, in which all neighbours contend. The answer may have to
// queue behind messages for all of that neighbour's own, of which it has theirs.
func (t *Table) Lag(to End, theirs int) (lag time.Duration) {
	l, crowd := t.Link(to), max(len(t.peers), theirs)
	if 4*l.Free.Len() >= t.timing.Slots {
		return 4 * CrowdLag(crowd)
	}
	for _, own := range [...]slots.Set{l.Send, l.Receive} {
		if own.Empty() {
			lag += time.Duration(2*crowd)*t.timing.Frame() + CrowdLag(crowd)
		}
	}
	return lag
}

// CrowdLag returns how long it takes to send a frame to each neighbour in a
// crowd, where a node has only a small part of the free slots.
func CrowdLag(neighbors int) time.Duration {
	const few = 4
	return time.Duration(max(neighbors-few, 0)*neighbors) * 6 * time.Millisecond
}

// Partners returns the nodes that a neighbour last said it shares slots with.
func (t *Table) Partners(of End) []nodestate.ID {
	var ids []nodestate.ID
	if p := t.peer(of); p != nil {
		for _, c := range p.advert.claims {
			if c.from == of {
				ids = append(ids, c.to.Node)
			} else {
				ids = append(ids, c.from.Node)
			}
		}
	}
	return ids
}

// Quiet returns the data slots that are free around this node and all of its
// neighbours. Where they are few it returns only the commons, for they would be crowded.
func (t *Table) Quiet() slots.Set {
	quiet := t.Unbooked().Minus(t.withheld)
	if 4*quiet.Len() < t.timing.Slots {
		return t.commons().Intersect(t.own.prices.where(free))
	}
	return quiet
}

// commons returns the slots that a radio in a crowd keeps out of leases, since the
// control phase is too short for all that its neighbours have to say.
func (t *Table) commons() slots.Set {
	const few, least, most = 4, 4, 10
	if len(t.peers) <= few {
		return slots.Set{}
	}
	return slots.Span(t.timing.Slots-min(least+(len(t.peers)-few)/2, most), t.timing.Slots)
}

// Unbooked returns the data slots that are free within two hops, however few.
func (t *Table) Unbooked() slots.Set {
	taken, _ := t.around()
	return t.timing.Data().Minus(taken)
}

// Leased returns the slots that this node has leased to send in.
func (t *Table) Leased() (set slots.Set) {
	for _, p := range t.peers {
		set = set.Union(t.usable(p))
	}
	return set
}

// usable returns the slots of a lease in which this node may send.
func (t *Table) usable(p *peer) slots.Set {
	return p.lease.leased.Minus(p.lease.fresh).Minus(t.lent(p))
}

// Wary reports whether slots are booked within two hops.
func (t *Table) Wary() bool {
	_, booked := t.around()
	return !booked.Empty()
}

// Busy reports whether this node or a neighbour claims any slot.
func (t *Table) Busy() bool { return !t.own.taken.Empty() }

// Booked returns the slots that are reserved or held around this node.
func (t *Table) Booked() slots.Set { return t.own.booked }

// around returns the slots that are not free within two hops, and the booked ones among them.
func (t *Table) around() (taken, booked slots.Set) {
	taken, booked = t.own.taken, t.own.booked
	for _, p := range t.peers {
		if p.InSync {
			taken, booked = taken.Union(p.advert.taken), booked.Union(p.advert.booked)
		}
	}
	return taken, booked
}

// Picture returns the frame slot by slot.
func (t *Table) Picture(name func(nodestate.ID) string) []api.Slot {
	picture := make([]api.Slot, t.timing.Slots)
	for i := range picture {
		picture[i] = api.Slot{Index: i, State: api.SlotFree}
		if i < t.timing.Control || t.withheld.Has(i) {
			picture[i].State = api.SlotControl
		}
	}
	paint := func(set slots.Set, state api.SlotState, l link, flow string) {
		for i := range set.Intersect(t.timing.Data()).All() {
			picture[i] = api.Slot{Index: i, State: state, From: name(l.from.Node), To: name(l.to.Node), Flow: flow}
		}
	}
	for c := range t.foreignClaims() {
		paint(c.leased.Union(c.booked()), api.SlotBlocked, c.link, "")
	}
	for _, c := range t.own.claims {
		paint(c.leased, api.SlotLeased, c.link, "")
	}
	for _, p := range t.peers {
		paint(t.lent(p), api.SlotLeased, link{p.End, t.self}, "")
		paint(t.borrowed(p), api.SlotLeased, link{t.self, p.End}, "")
	}
	for _, b := range t.bookings {
		state := api.SlotReserved
		if b.Held {
			state = api.SlotHeld
		}
		paint(b.Slots, state, t.linkOf(b), b.Flow)
	}
	return picture
}
