package tdma

import (
	"iter"
	"math/rand/v2"
	"slices"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A Peer is a radio that this one hears.
type Peer struct {
	End
	// InSync is set if it keeps the same time and frame. Otherwise its slot
	// numbers mean nothing here.
	InSync bool
	// Usable is set if it is in sync and the link to it works.
	Usable bool
	// Dozes is set if it sleeps, and so has no reservations to defend.
	Dozes bool
	// Doubted is set if it has probably gone. Its leases then stand in no one's
	// way, since it would never give them up, and no hold waits for its answer.
	// Its reservations still count.
	Doubted bool
}

type peer struct {
	Peer
	advert advert
	known  bool // whether advert came from it
	lease  lease
	// owed is set when it needs this node's advert by unicast.
	owed bool
	// concerned is set when the claims of the link to it have changed.
	concerned bool
}

// A Table holds the slots of one radio. Call Step after any change.
type Table struct {
	self    End
	timing  slots.Timing
	channel Channel
	random  *rand.Rand

	peers    []*peer
	bookings []Booking
	serial   uint8
	withheld slots.Set

	// own is worked out from the above, and is out of date while stale is set.
	own   advert
	stale bool
	crier crier
	// scratch is the room that contenders uses again and again.
	scratch []claim
}

// New returns an empty Table.
func New(self End, timing slots.Timing, channel Channel, random *rand.Rand) *Table {
	return &Table{self: self, timing: timing, channel: channel, random: random, stale: true}
}

// Channel returns what the radio's slots carry.
func (t *Table) Channel() Channel { return t.channel }

// SetChannel follows a change of the radio's rate or MTU.
func (t *Table) SetChannel(c Channel) { t.channel = c }

// Withhold adds slots to the control phase, so that they are neither free nor
// reserved. It is for a table that is given no Demand.
func (t *Table) Withhold(set slots.Set) { t.withheld = set }

// SetPeers says who is heard. The tables of all others are forgotten.
func (t *Table) SetPeers(peers []Peer) {
	if slices.EqualFunc(peers, t.peers, func(a Peer, b *peer) bool { return a == b.Peer }) {
		return
	}
	next := make([]*peer, len(peers))
	for i, p := range peers {
		if next[i] = t.peer(p.End); next[i] == nil {
			next[i] = new(peer)
		}
		if next[i].Peer = p; !p.Usable {
			next[i].lease = lease{}
		}
	}
	t.peers, t.stale = next, true
}

func (t *Table) peer(e End) *peer {
	for _, p := range t.peers {
		if p.End == e {
			return p
		}
	}
	return nil
}

// Hears reports whether a radio is heard here.
func (t *Table) Hears(e End) bool { return t.peer(e) != nil }

// Usable reports whether slots can be booked on the link to a radio.
func (t *Table) Usable(e End) bool {
	p := t.peer(e)
	return p != nil && p.Usable
}

// Succeed has a new Table go on with the counters of the radio's last one, if any.
func (t *Table) Succeed(last *Table) {
	if last != nil {
		t.own.version, t.serial = last.own.version+1, last.serial
	}
}

// Heard takes a neighbour's advert.
func (t *Table) Heard(from End, body []byte, unicast bool) error {
	a, err := parseAdvert(from, body)
	p := t.peer(from)
	switch {
	case err != nil || p == nil:
	case !p.known || int16(a.version-p.advert.version) > 0:
		p.owed = p.owed || a.serial != 0 && a.serial != p.advert.serial
		p.advert, p.known, t.stale = a, true, true
	case unicast && a.serial != 0: // it repeats itself for want of an ack
		p.owed = true
	}
	return err
}

// foreignClaims yields the neighbours' claims for links that do not end here.
func (t *Table) foreignClaims() iter.Seq[*claim] {
	return func(yield func(*claim) bool) {
		for _, p := range t.peers {
			for i := range p.advert.claims {
				c := &p.advert.claims[i]
				if p.Doubted {
					c = &claim{link: c.link, stakes: c.stakes}
				}
				if p.InSync && !c.has(t.self) && !yield(c) {
					return
				}
			}
		}
	}
}

// Output is what a Step asks for.
type Output struct {
	// Changed is set if Link, Quiet or a Standing may give another answer.
	Changed bool
	// Advert is to be broadcast at the first chance, repeated in a beacon, and
	// sent to these neighbours.
	Broadcast, Repeat bool
	Unicast           []End
}

// Step does what is due, and returns when to call it again.
func (t *Table) Step(now unit.Instant) (out Output, next unit.Instant) {
	for again := true; again; again = t.stale {
		next = unit.Never
		for _, p := range t.peers {
			out.Changed = t.refresh() || out.Changed
			next = min(next, t.tend(now, p))
		}
		if len(t.peers) == 0 {
			out.Changed = t.refresh()
		}
	}
	return out, min(next, t.cry(now, &out))
}

func (t *Table) refresh() bool {
	if !t.stale {
		return false
	}
	t.stale = false
	t.settle()
	t.crier.update(t)
	return true
}
