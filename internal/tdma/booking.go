package tdma

import (
	"slices"

	"github.com/meshd/meshd/pkg/slots"
)

// A Stake is slots that are set aside for flows.
type Stake struct {
	Slots slots.Set
	// Room holds slots that later flows of the link are meant to grow into.
	// Leases may use them; other links' reservations avoid them if they can.
	Room     slots.Set
	Priority uint8
	// Held is set while the flow is being set up.
	Held bool
	// Rank decides between holds of one priority: the lower wins.
	Rank uint32
}

// A Booking is one flow's Stake on one of this node's links.
type Booking struct {
	Peer    End
	Sending bool
	Stake
	// Bundle names the slots that it may share with other bookings of the link.
	Bundle slots.Set
	// Flow names the flow, for people.
	Flow string
}

// Standing is how a Booking fares against those of the links around it.
type Standing uint8

// The standings, from the best to the worst.
const (
	// Clear means that every neighbour knows of the booking and none contests it.
	Clear Standing = iota
	// Pending means that a hold has yet to be heard, or a rival to give way.
	Pending
	// Crossed means that a hold has met another which goes first.
	Crossed
	// Clashing means that the slots are reserved for another link, which keeps them.
	Clashing
	// Preempted means that a flow of higher priority takes the slots.
	Preempted
)

// SetBookings replaces this node's bookings.
func (t *Table) SetBookings(bookings []Booking) {
	if slices.Equal(bookings, t.bookings) {
		return
	}
	for _, b := range bookings {
		if b.Held && !slices.Contains(t.bookings, b) {
			t.serial = t.serial%255 + 1
			break
		}
	}
	t.bookings, t.stale = bookings, true
}

func (t *Table) linkOf(b Booking) link {
	if b.Sending {
		return link{t.self, b.Peer}
	}
	return link{b.Peer, t.self}
}

// Standing judges one of the bookings. A conflict between two links is seen at
// the ends that hear each other, and both judge it alike. Bookings of one
// bundle are not compared: sharing it out is the caller's business.
func (t *Table) Standing(b Booking) Standing {
	own, standing := t.linkOf(b), Clear
	for _, other := range t.bookings {
		if l := t.linkOf(other); l != own || other.Bundle != b.Bundle {
			first := own.before(l) || l == own && b.Bundle.String() < other.Bundle.String()
			standing = max(standing, b.against(other.Stake, first))
		}
	}
	for c := range t.foreignClaims() {
		for _, s := range c.stakes {
			standing = max(standing, b.against(s, own.before(c.link)))
		}
	}
	if b.Held && len(t.unheard()) > 0 {
		standing = max(standing, Pending)
	}
	return standing
}

// against judges s beside a stake of a conflicting link. first breaks ties.
func (s Stake) against(rival Stake, first bool) Standing {
	direct := s.Slots.Overlaps(rival.Slots)
	// Two new windows must not be laid over each other's room unawares, or
	// neither could grow.
	planned := s.Held && (rival.Held || !s.Room.Empty()) && s.Slots.Union(s.Room).Overlaps(rival.Slots.Union(rival.Room))
	switch {
	case direct && rival.Priority > s.Priority && !s.Held:
		return Preempted
	case !s.Held && direct && !rival.Held && rival.Priority == s.Priority && !first:
		return Clashing
	case !s.Held || !direct && !planned:
		return Clear
	case s.Priority > rival.Priority && !direct:
		return Clear
	case s.Priority > rival.Priority:
		return Pending
	case !rival.Held && direct:
		return Clashing
	case rival.Held && s.Priority == rival.Priority && s.Rank < rival.Rank:
		return Pending
	case rival.Held && s.Rank == rival.Rank && !direct:
		return Clear
	default:
		return Crossed
	}
}

// Unanswering returns the neighbours that have been reminded of this node's holds
// more than once in vain. They may be gone.
func (t *Table) Unanswering() []End {
	if t.crier.reminders < 2 {
		return nil
	}
	return t.unheard()
}

// unheard returns the neighbours that have not acknowledged this node's holds.
func (t *Table) unheard() []End {
	var ends []End
	if !t.holding() {
		return nil
	}
	for _, p := range t.peers {
		if p.Usable && !p.Dozes && !p.Doubted && !slices.Contains(p.advert.acks, ack{t.self, t.serial}) {
			ends = append(ends, p.End)
		}
	}
	return ends
}

func (t *Table) holding() bool {
	return slices.ContainsFunc(t.bookings, func(b Booking) bool { return b.Held })
}

// Surroundings is what stands in a new reservation's way at one node.
type Surroundings struct {
	// Firm and Soft hold the reserved slots that a flow of some priority must
	// leave alone, and those that it may take.
	Firm, Soft slots.Set
	Held, Room slots.Set
}

// Surroundings returns what a flow of a priority faces here.
func (t *Table) Surroundings(priority uint8) Surroundings {
	near := Surroundings{Firm: t.withheld}
	add := func(s Stake) {
		near.Room = near.Room.Union(s.Room)
		switch {
		case s.Held:
			near.Held = near.Held.Union(s.Slots).Union(s.Room)
		case s.Priority < priority:
			near.Soft = near.Soft.Union(s.Slots)
		default:
			near.Firm = near.Firm.Union(s.Slots)
		}
	}
	for _, b := range t.bookings {
		add(b.Stake)
	}
	for c := range t.foreignClaims() {
		for _, s := range c.stakes {
			add(s)
		}
	}
	return near
}

// stakes returns a link's bookings as they are advertised: each hold by itself,
// and the reservations of each priority together.
func (t *Table) stakes(l link) []Stake {
	var stakes []Stake
	for _, b := range t.bookings {
		if t.linkOf(b) != l {
			continue
		}
		i := slices.IndexFunc(stakes, func(s Stake) bool { return !s.Held && s.Priority == b.Priority })
		if b.Held || i < 0 {
			stakes = append(stakes, b.Stake)
			continue
		}
		stakes[i].Slots, stakes[i].Room = stakes[i].Slots.Union(b.Slots), stakes[i].Room.Union(b.Room)
	}
	return stakes
}
