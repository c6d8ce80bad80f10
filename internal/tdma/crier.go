package tdma

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// leastGap lies between two adverts, so that a burst of changes makes one.
	leastGap = 8 * time.Millisecond
	// fewPeers is the most neighbours that each get their own copy of every change.
	fewPeers = 3
)

// news is how much a change matters.
type news uint8

const (
	noNews news = iota
	// newPrices matters to those that may send to this node.
	newPrices
	// newClaims matters to every neighbour, and is repeated since no one answers it.
	newClaims
)

// crier decides when this node's advert goes out, and how. Every beacon carries
// it as well, which mends what was lost.
type crier struct {
	claims, acks []byte
	prices       prices
	news         news
	// drifted is set when leases nearby have changed the prices. That is told no
	// sooner than driftAt, since each trade changes them at many nodes.
	drifted bool
	driftAt unit.Instant
	// The earliest times for the next advert, and for the next reminder to those
	// that owe an ack.
	after, remindAt unit.Instant
	repeatAt        unit.Instant // zero if there is nothing to repeat
	reminders       int
}

func (c *crier) update(t *Table) {
	claims, acks, prices := t.own.appendClaims(nil, t.self), t.own.appendAcks(nil), t.own.prices
	switch {
	case !bytes.Equal(claims, c.claims):
		c.news = newClaims
	case prices == c.prices && bytes.Equal(acks, c.acks):
		return
	case prices == c.prices: // an ack goes only to the neighbour that it is owed to
	case len(t.own.claims) == 0 && CrowdLag(len(t.peers)) > t.timing.Frame()*4: // in a crowd, onlookers wait for their beacons
	case prices.where(booked) != c.prices.where(booked):
		c.news = max(c.news, newPrices)
	case len(t.own.claims) > 0 || prices.where(free) != c.prices.where(free):
		c.drifted = true
	}
	t.own.version++
	c.claims, c.acks, c.prices = claims, acks, prices
}

// Advert returns this node's table, for its neighbours.
func (t *Table) Advert() []byte {
	b := append(binary.BigEndian.AppendUint16(nil, t.own.version), t.crier.claims...)
	return wire.AppendTLV(append(b, t.crier.acks...), tlvPrices, t.crier.prices.append(nil))
}

// cry fills in what to send now, and returns when there will be more.
func (t *Table) cry(now unit.Instant, out *Output) unit.Instant {
	c := &t.crier
	next := t.remind(now)
	if c.drifted && now >= c.driftAt {
		c.news = max(c.news, newPrices)
	}
	if now >= c.after && (c.news != noNews || slices.ContainsFunc(t.peers, func(p *peer) bool { return p.owed || p.concerned })) {
		t.spread(now, out)
	}
	if c.repeatAt != 0 && now >= c.repeatAt {
		out.Repeat, c.repeatAt = true, 0
	}
	if c.repeatAt != 0 {
		next = min(next, c.repeatAt)
	}
	if c.drifted {
		next = min(next, max(c.driftAt, c.after))
	}
	for _, p := range t.peers {
		if c.news != noNews || p.owed {
			next = min(next, c.after)
		}
	}
	return next
}

// remind repeats this node's holds to the neighbours that have not answered.
func (t *Table) remind(now unit.Instant) unit.Instant {
	c, unheard := &t.crier, t.unheard()
	if len(unheard) > 0 && now < c.remindAt {
		return c.remindAt
	}
	c.remindAt = now.Add(4*t.timing.Frame() + CrowdLag(len(t.peers))/4)
	if len(unheard) == 0 {
		c.reminders = 0
		return unit.Never
	}
	c.reminders++
	if len(unheard) > fewPeers {
		c.news = newClaims // one broadcast is quicker than a frame for each
		if c.reminders%2 == 1 {
			return c.remindAt
		}
	}
	for _, e := range unheard {
		t.peer(e).owed = true
	}
	return c.remindAt
}

// spread sends news by unicast, which is retried, to the ends of the links whose
// claims changed. Where neighbours are few, so it does to those that this node has
// slots for. The others get one broadcast.
func (t *Table) spread(now unit.Instant, out *Output) {
	c, frame := &t.crier, t.timing.Frame()
	gap := leastGap
	for _, p := range t.peers {
		slotted := p.Usable && !t.Link(p.End).Send.Empty()
		direct := slotted && c.news != noNews && len(t.peers) <= fewPeers
		if direct || p.Usable && (p.owed || p.concerned) {
			out.Unicast = append(out.Unicast, p.End)
		}
		if slotted {
			gap = frame / 2
		}
		out.Broadcast = out.Broadcast || c.news != noNews && !direct && !p.concerned
		p.owed, p.concerned = false, false
	}
	if out.Broadcast && c.news == newClaims && c.repeatAt == 0 {
		c.repeatAt = now.Add(frame + time.Duration(t.random.Int64N(int64(2*frame))))
	}
	if c.news != noNews {
		c.drifted, c.driftAt = false, now.Add(time.Duration(len(t.peers)*len(t.peers))*frame/2)
	}
	if c.news = noNews; out.Broadcast || len(out.Unicast) > 0 {
		c.after = now.Add(gap)
	}
}
