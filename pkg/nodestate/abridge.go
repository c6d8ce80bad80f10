package nodestate

import (
	"maps"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// A link is ordinary, and so can be left to inference, within these bounds.
const (
	ordinaryDelivery  = 0.85
	ordinaryRetries   = 0.5
	ordinaryDelay     = 5 * time.Millisecond
	ordinaryRateSlack = 0.2
	ordinarySignalGap = 6 // dB
)

// denialLife is how long a node stays unheard after its state is purged here.
// Dropped sooner, the denial would revive it where the state is still held.
const denialLife = 5 * ghostLife

// abridge returns what an inferring node has to send so that the links that
// others infer, with those that it lists, are the links that it has.
func (d *Diffuser) abridge(now unit.Instant, own *State) *State {
	short := *own
	short.Links = slices.DeleteFunc(slices.Clone(own.Links), func(l Link) bool { return d.goesWithoutSaying(own, l) })
	d.updateDenials(now, own)
	short.Unheard = slices.Sorted(maps.Keys(d.denied))
	// A denial takes back all inferred links to a node, those that work too.
	for _, id := range short.Unheard {
		short.Links = append(slices.DeleteFunc(short.Links, func(l Link) bool { return l.Peer == id }), own.linksTo(id)...)
	}
	slices.SortFunc(short.Links, compareLinks)
	return &short
}

func (d *Diffuser) goesWithoutSaying(own *State, l Link) bool {
	peer := d.table.entries[l.Peer]
	if peer == nil {
		return false
	}
	// If each end relied on the other's listing, both could stop at once.
	if _, inRange := predict(own, peer.sent); d.listed(l.Neighbor()) && (!inRange || peer.sent.Inference == nil) {
		return false
	}
	// The peer's denial is its own to lift, once it has the link too.
	willing := *peer.sent
	willing.Unheard = nil
	return slices.ContainsFunc(implied(own, &willing), func(guess Link) bool { return guess.describes(l) })
}

func (d *Diffuser) listed(n Neighbor) bool {
	return d.table.entries[d.table.self].sent.LinkTo(n) != nil
}

// describes reports whether an inferred link is near enough to a measured one.
func (l Link) describes(measured Link) bool {
	gap := measured.Signal - l.Signal
	return measured.Neighbor() == l.Neighbor() && measured.Kind == Radio && measured.Cost == 0 && measured.Outlook == Lasting &&
		measured.Delivery >= ordinaryDelivery && measured.Retries <= ordinaryRetries && measured.Delay <= ordinaryDelay &&
		within(float64(measured.Rate)/float64(l.Rate), 1-ordinaryRateSlack, 1+ordinaryRateSlack) &&
		(measured.Signal == 0 || measured.SignalInferred || within(gap, -ordinarySignalGap, ordinarySignalGap))
}

// updateDenials names the nodes to which a link would be inferred that does
// not work. A denial stays when the peer makes one too, or each would drop its
// own on seeing the other's.
func (d *Diffuser) updateDenials(now unit.Instant, own *State) {
	for id, until := range d.denied {
		if d.table.entries[id] != nil {
			continue
		}
		if d.denied[id] = min(until, now.Add(denialLife)); until <= now || own.lists(id) {
			delete(d.denied, id)
		}
	}
	for _, e := range d.table.sorted {
		peer := *e.sent
		if _, already := d.denied[e.id]; already {
			peer.Unheard = nil
		}
		delete(d.denied, e.id)
		if e.id != own.ID && slices.ContainsFunc(implied(own, &peer), func(l Link) bool { return own.LinkTo(l.Neighbor()) == nil }) {
			d.denied[e.id] = unit.Never
		}
	}
}

// misinferred reports whether another node's new state makes the links that
// are inferred between it and this node differ from those that work.
func (d *Diffuser) misinferred(peer *State) bool {
	if d.own.Inference == nil {
		return false
	}
	believed := d.table.State(d.table.self)
	lacks := func(s *State) func(Link) bool { return func(l Link) bool { return s.LinkTo(l.Neighbor()) == nil } }
	return slices.ContainsFunc(believed.linksTo(peer.ID), lacks(d.own)) ||
		!peer.denies(d.own.ID) && slices.ContainsFunc(d.own.linksTo(peer.ID), lacks(believed))
}

// correct announces the node's state afresh against the table as it is now.
func (d *Diffuser) correct(now unit.Instant) error {
	own := *d.own
	if own.Fix != nil {
		own.Fix = new(own.Fix.After(d.table.Age(now, own.ID)))
	}
	return d.Announce(now, own)
}
