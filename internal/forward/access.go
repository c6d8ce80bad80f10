package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// leastFrame is the shortest frame that is sure to carry something.
	leastFrame = linklayer.UnicastOverhead + 80

	// Light traffic may take one part in lightShare of the time in free slots,
	// in bursts of lightBurst. More would collide with hidden senders.
	lightShare = 10
	lightBurst = 4 * time.Millisecond
	// A backlog of more packets than this is not light, and keeps to its lease.
	lightPackets = 2
	// Near reservations, frames in free slots are short, single and end early, so that
	// a collision and its retries are over before a reserved slot.
	waryFrame  = 400
	waryMargin = time.Millisecond

	// patience is how long best effort waits for a free slot before its link
	// asks for a lease.
	patience = 5 * time.Millisecond

	// Answers in free slots are spread over this much for each neighbour, and
	// senders that have waited for a run of them over staggerSpread.
	replySpread   = 400 * time.Microsecond
	staggerSpread = 3 * time.Millisecond
)

// A turn is a chance to send one frame.
type turn struct {
	// peer is nil for a broadcast.
	peer *peer
	kind turnKind
	// The frame may start at start and must be over by end; reserved packets
	// alone may use the guard, until last.
	start, end, last unit.Instant
	// punctual turns are not handed to the driver ahead of time, for a reserved
	// packet may yet arrive.
	punctual bool
}

type turnKind uint8

const (
	turnOwn     turnKind = iota // a wire, or a reserved or leased slot
	turnFree                    // a free slot: light traffic
	turnControl                 // the control phase
)

var noTurn = turn{start: unit.Never}

func earlier(a, b turn) turn {
	if b.start < a.start {
		return b
	}
	return a
}

// nextTurn returns the port's first chance, from at, to send something that waits.
func (f *Forwarder) nextTurn(at unit.Instant, p *port) turn {
	best, bestReserved := noTurn, false
	var needy *peer
	for _, q := range p.peers {
		reserved := q.nextFlow(0) != nil
		t := f.peerTurn(at, p, q, reserved)
		if t.start < best.start || t.start == best.start && reserved && !bestReserved {
			best, bestReserved = t, reserved
		}
		if f.needsControlPhase(at, q, t) && (needy == nil || q.needySince(at) < needy.needySince(at)) {
			needy = q
		}
	}
	if common := f.commonTurn(at, p, needy); common.start <= best.start {
		return common
	}
	return best
}

// needsControlPhase reports whether a link's own next turn is not enough. Besides
// signalling, that lets a trickle of packets through while a lease is sought.
func (f *Forwarder) needsControlPhase(at unit.Instant, q *peer, next turn) bool {
	frame := f.snap.Timing.Frame()
	switch {
	case next.end == unit.Never:
		return false
	case q.control.empty():
		return next.start == unit.Never && q.backlog() > 0 && !q.Paused
	}
	return next.start.Sub(at) > frame || !q.Send.Empty() && at.Sub(q.control.since()) > 2*frame
}

// needySince ranks a link in the control phase, where signalling goes first.
func (q *peer) needySince(now unit.Instant) unit.Instant { return min(q.control.since(), now+1) }

func (f *Forwarder) peerTurn(at unit.Instant, p *port, q *peer, reserved bool) turn {
	backlog, control := q.backlog() > 0 && !q.Paused, !q.control.empty()
	if !reserved && !backlog && !control {
		return noTurn
	}
	if !p.Slotted {
		return turn{peer: q, start: at, end: unit.Never, last: unit.Never}
	}
	from := at
	if !reserved && !control {
		from = max(at, p.restUntil)
	}
	best := f.ownTurn(from, p, q)
	// Where few slots are free, contention for them is too keen for a reserved
	// packet, which has a slot coming in any case.
	if backlog || reserved && 2*q.Free.Len() >= f.snap.Timing.Slots {
		best = earlier(best, f.freeTurn(from, p, q))
	} else if control {
		best = earlier(best, f.freeTurn(max(at, q.replyAt), p, q))
	}
	if backlog && best.start.Sub(from) > patience && !q.activity.Starved {
		q.activity.Starved, f.reports.active = true, true
		f.reports.urgent = f.reports.urgent || !q.Send.Overlaps(p.Leased)
	}
	best.peer = q
	return best
}

// stretch is a run of slots on the local clock.
type stretch struct {
	slots.Run
	start, end unit.Instant
	// first is when the whole run began, of which this may be the rest.
	first unit.Instant
}

// nextStretch returns the first run of set, cut short at the next slot of cuts,
// that ends after at. Its start may lie before at.
func (f *Forwarder) nextStretch(at unit.Instant, set, cuts slots.Set) stretch {
	timing, clock := f.snap.Timing, f.snap.Clock
	frame, slot := timing.Locate(clock.Read(at))
	r, ok := set.RunFrom(slot)
	if !ok {
		frame = frame.Add(timing.Frame())
		r, _ = set.RunFrom(0)
	}
	if cut, ok := cuts.RunFrom(r.Start + 1); ok {
		r.End = min(r.End, cut.Start)
	}
	whole := r.Start
	for set.Has(whole - 1) {
		whole--
	}
	when := func(slot int) unit.Instant { return clock.When(frame.Add(timing.Length(slot))) }
	return stretch{r, when(r.Start), when(r.End), when(whole)}
}

// ownTurn returns the next turn in the link's reserved and leased slots.
func (f *Forwarder) ownTurn(at unit.Instant, p *port, q *peer) turn {
	if q.Send.Empty() {
		return noTurn
	}
	least := p.airtime(false).Of(leastFrame)
	for limit := at.Add(f.snap.Timing.Frame()); at < limit; {
		s := f.nextStretch(at, q.Send, q.Reserved)
		t := turn{start: max(at, s.start), end: s.end, last: s.end}
		if !q.Send.Union(q.Receive).Has(s.End) {
			t.end = s.end.Add(-f.snap.Guard)
		}
		if fl := q.nextFlow(s.Start); fl == nil || !fl.Slots.Has(s.Start) {
			t.last = t.end
		}
		if t.last.Sub(t.start) >= least {
			t.punctual = q.Reserved.Has(s.Start)
			return t
		}
		at = s.end
	}
	return noTurn
}

// freeTurn returns the next turn in slots that no link nearby has taken.
func (f *Forwarder) freeTurn(at unit.Instant, p *port, q *peer) turn {
	if q.Free.Empty() {
		return noTurn
	}
	switch heavy := q.backlog() > lightPackets*p.MTU; {
	case q.Unscheduled:
	case heavy && q.Send.Overlaps(p.Leased):
		return noTurn
	case heavy || p.Wary:
		at = max(at, p.lightDebt)
	default:
		at = max(at, p.lightDebt.Add(-lightShare*lightBurst))
	}
	air, margin := p.airtime(false), f.snap.Guard
	if p.Wary {
		margin += waryMargin
	}
	for limit := at.Add(f.snap.Timing.Frame()); at < limit; {
		s := f.nextStretch(at, q.Free, slots.Set{})
		t := turn{kind: turnFree, start: max(at, s.start), end: s.end.Add(-margin)}
		if p.Wary {
			spare := min(t.end.Sub(s.first)-air.Of(waryFrame), staggerSpread)
			t.start = max(t.start, s.first.Add(time.Duration(p.stagger*float64(spare))))
		}
		if p.Wary {
			t.end = min(t.end, t.start.Add(air.Of(waryFrame)))
		}
		if t.last = t.end; t.end.Sub(t.start) >= air.Of(leastFrame) {
			return t
		}
		at = s.end
	}
	return noTurn
}
