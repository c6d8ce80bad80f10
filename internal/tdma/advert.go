package tdma

import (
	"cmp"
	"encoding/binary"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
)

// An End is one radio of one node.
type End = linklayer.PeerID

// link is a sender and its receiver.
type link struct{ from, to End }

// before is the order that breaks ties, the same at every node.
func (l link) before(m link) bool {
	return cmp.Or(compareEnds(l.from, m.from), compareEnds(l.to, m.to)) < 0
}

func compareEnds(a, b End) int {
	return cmp.Or(cmp.Compare(a.Node, b.Node), cmp.Compare(a.Port, b.Port))
}

func (l link) has(e End) bool { return l.from == e || l.to == e }

// A claim is what one end of a link says that the link has.
type claim struct {
	link
	stakes []Stake
	// At the receiver, leased holds the slots that it grants, and bid those that
	// it will grant once the links that have them have let go.
	leased, bid slots.Set
	// refused holds, at the receiver, the slots of the bid that it will not grant.
	refused slots.Set
	// wealth is the worth of the slots that the sender has leased or bid for.
	wealth price
	// loan is how many slots the receiver asks for, or the sender gives it.
	loan int
}

func (c *claim) soft() slots.Set { return c.leased.Union(c.bid) }

func (c *claim) booked() (set slots.Set) {
	for _, s := range c.stakes {
		set = set.Union(s.Slots)
	}
	return set
}

// An advert is a node's whole table, as its neighbours get it.
type advert struct {
	// version orders a node's adverts, which may overtake each other.
	version uint16
	// serial is zero unless the node has holds. It then changes with each new
	// one, and neighbours answer it with an ack.
	serial uint8
	acks   []ack
	claims []claim
	prices prices
	// taken holds the slots whose price is not free, and booked those that have that price.
	taken, booked slots.Set
}

// sumUp keeps what is asked of the prices far more often than they change.
func (a *advert) sumUp() {
	a.taken, a.booked = slots.Span(0, slots.MaxSlots).Minus(a.prices.where(free)), a.prices.where(booked)
}

type ack struct {
	to     End
	serial uint8
}

// The TLVs of an advert, which follow its version.
const (
	tlvSerial = iota + 1
	tlvAck
	tlvSending
	tlvReceiving
	tlvReserved // of the claim before it
	tlvHeld     // likewise
	tlvPrices
)

// appendClaims appends what concerns every neighbour.
func (a *advert) appendClaims(b []byte, self End) []byte {
	if a.serial != 0 {
		b = wire.AppendTLV(b, tlvSerial, []byte{a.serial})
	}
	for _, c := range a.claims {
		typ, peer := uint8(tlvSending), c.to
		if c.to == self {
			typ, peer = tlvReceiving, c.from
		}
		v := append(wire.AppendEnd(nil, peer), byte(c.wealth), byte(c.loan))
		b = wire.AppendTLV(b, typ, wire.AppendSet(wire.AppendSet(wire.AppendSet(v, c.leased), c.bid), c.refused))
		for _, s := range c.stakes {
			b = s.append(b)
		}
	}
	return b
}

func (a *advert) appendAcks(b []byte) []byte {
	for _, k := range a.acks {
		b = wire.AppendTLV(b, tlvAck, append(wire.AppendEnd(nil, k.to), k.serial))
	}
	return b
}

func (s Stake) append(b []byte) []byte {
	v := wire.AppendSet(wire.AppendSet([]byte{s.Priority}, s.Slots), s.Room)
	if !s.Held {
		return wire.AppendTLV(b, tlvReserved, v)
	}
	return wire.AppendTLV(b, tlvHeld, binary.BigEndian.AppendUint32(v, s.Rank))
}

func parseAdvert(from End, body []byte) (advert, error) {
	r := wire.NewReader(body)
	a := advert{version: r.U16()}
	for r.Len() > 0 {
		typ, value := r.TLV()
		v := wire.NewReader(value)
		if a.readField(from, typ, v); v.Err() != nil {
			r.Fail()
		}
	}
	return a, r.Err()
}

func (a *advert) readField(from End, typ uint8, r *wire.Reader) {
	switch typ {
	case tlvSerial:
		a.serial = r.U8()
	case tlvAck:
		a.acks = append(a.acks, ack{wire.ReadEnd[End](r), r.U8()})
	case tlvSending, tlvReceiving:
		c := claim{link: link{from, wire.ReadEnd[End](r)}, wealth: priceOf(int(r.U8())), loan: int(r.U8()), leased: r.Set(), bid: r.Set(), refused: r.Set()}
		if typ == tlvReceiving {
			c.from, c.to = c.to, c.from
		}
		a.claims = append(a.claims, c)
	case tlvReserved, tlvHeld:
		s := Stake{Held: typ == tlvHeld, Priority: r.U8(), Slots: r.Set(), Room: r.Set()}
		if s.Held {
			s.Rank = r.U32()
		}
		if len(a.claims) == 0 {
			r.Fail()
			return
		}
		c := &a.claims[len(a.claims)-1]
		c.stakes = append(c.stakes, s)
	case tlvPrices:
		a.prices.read(r)
		a.sumUp()
	}
}

// claim returns the advert's claim for a link, which may be empty.
func (a *advert) claim(l link) claim {
	for i := range a.claims {
		if a.claims[i].link == l {
			return a.claims[i]
		}
	}
	return claim{link: l}
}
