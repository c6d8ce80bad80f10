package reserve

import (
	"cmp"
	"slices"

	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

// A bundle is the flows that share a window on one direction of a link. They
// use as many of its first slots as their bytes need together. Both ends of the
// link work that out alike.
type bundle struct {
	neighbor nodestate.Neighbor
	sending  bool
	window   slots.Window
	// scatter is set in place of window for the one flow that has those slots.
	scatter slots.Set
	// members has the reserved flows first, and within that the higher priorities.
	members []member
}

type member struct {
	leg   *leg
	hop   int
	grant grant
	bytes int
}

// bundles returns this node's bundles.
func (a *Agent) bundles() []*bundle {
	var all []*bundle
	for _, l := range a.legs {
		if l.state == held && a.omitted.Holding {
			continue
		}
		for _, s := range l.sides() {
			for d, grants := range l.grants {
				if g := grants[s.hop]; g.access == slotted {
					all = join(all, bundle{neighbor: s.neighbor, sending: direction(d) == s.sends(), window: g.window, scatter: g.scatter}, member{l, s.hop, g, l.bytes})
				}
			}
		}
	}
	for _, b := range all {
		slices.SortFunc(b.members, func(x, y member) int {
			return cmp.Or(cmp.Compare(y.leg.state, x.leg.state), cmp.Compare(y.leg.spec.Priority, x.leg.spec.Priority), x.leg.flow().compare(y.leg.flow()))
		})
	}
	return all
}

func join(all []*bundle, like bundle, m member) []*bundle {
	for _, b := range all {
		if b.neighbor == like.neighbor && b.sending == like.sending && b.window == like.window && b.scatter == like.scatter {
			b.add(m)
			return all
		}
	}
	like.members = []member{m}
	return append(all, &like)
}

// add takes one branch of a tree for all of them: a reserved one, if there is any.
func (b *bundle) add(m member) {
	switch i := slices.IndexFunc(b.members, func(n member) bool { return n.leg.flow() == m.leg.flow() }); {
	case i < 0:
		b.members = append(b.members, m)
	case m.leg.state > b.members[i].leg.state:
		b.members[i] = m
	}
}

func (b *bundle) channel() tdma.Channel {
	c := b.members[0].grant.channel
	for _, m := range b.members {
		c = c.Worse(m.grant.channel)
	}
	return c
}

// overflows reports whether the flows need more than the window.
func (b *bundle) overflows(timing slots.Timing) bool {
	bytes := 0
	for _, m := range b.members {
		bytes += m.bytes
	}
	if !b.scatter.Empty() {
		return len(b.members) > 1
	}
	return b.channel().Slots(bytes, timing) > b.window.Len
}

// A booking is a tdma.Booking and the flow that it is for.
type booking struct {
	tdma.Booking
	member
	port uint8
}

// bookings gives each reserved flow the slots that it adds to those before it,
// and each held flow all that the held ones add.
func (a *Agent) bookings(b *bundle) []booking {
	timing, channel := a.policy.Timing, b.channel()
	all := b.window.Set(timing.Slots).Union(b.scatter)
	head := func(bytes int) slots.Set {
		if bytes > 0 && !b.scatter.Empty() {
			return b.scatter
		}
		return b.window.Head(min(channel.Slots(bytes, timing), b.window.Len), timing.Slots)
	}
	total := 0
	for _, m := range b.members {
		total += m.bytes
	}
	var out []booking
	bytes := 0 // of the reserved flows so far
	for _, m := range b.members {
		k := tdma.Booking{
			Peer:    tdma.End{Node: b.neighbor.Node, Port: b.neighbor.PeerPort},
			Sending: b.sending, Bundle: all, Flow: a.flowName(m.leg.flow()),
			Stake: tdma.Stake{Priority: m.leg.spec.Priority, Slots: head(total).Minus(head(bytes))},
		}
		if len(out) == 0 {
			k.Room = all.Minus(head(total))
		}
		if m.leg.state == reserved {
			k.Slots = head(bytes + m.bytes).Minus(head(bytes))
			bytes += m.bytes
		} else {
			k.Held, k.Rank = true, m.leg.rank
		}
		out = append(out, booking{k, m, b.neighbor.Port})
	}
	return out
}
