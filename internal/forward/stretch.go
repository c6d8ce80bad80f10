package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// handoverGrace is how late a run may start and still keep its length, if the link's
// other end sends next. That end senses the frame and waits. Without this a late
// wake-up would cost the whole of a run that holds only one short frame.
const handoverGrace = 250 * time.Microsecond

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
		if q.Reserved.Has(s.End) && f.servedAhead(q, s) {
			s = f.nextStretch(at, q.Send, q.Reserved.Minus(slots.Of(s.End)))
		}
		t := turn{start: max(at, s.start), end: s.end, last: s.end}
		if !q.Send.Union(q.Receive).Has(s.End) {
			t.end = s.end.Add(-f.ownGuard(p))
		} else if late := t.start.Sub(s.first); q.Receive.Has(s.End) && late <= handoverGrace {
			t.end = s.end.Add(late)
		}
		if fl := q.nextFlow(s.Start); fl == nil || !fl.Slots.Has(s.Start) || t.end > t.last {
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

// ownGuard returns the silence that ends a link's run. A frame is cut to the time
// that is left when it is sent, so the half of the guard that is for late wake-ups
// can be filled, as far as the clocks agree. Rounds that are won by signalling need all of it for collisions.
func (f *Forwarder) ownGuard(p *port) time.Duration {
	least := f.snap.Guard / 2
	if p.Signalling != nil {
		least = f.snap.Guard
	}
	return min(max(least, 2*p.ClockError), 2*f.snap.Guard)
}

// asideTurn returns the next turn for a link's signalling in this node's leases
// to other neighbours. The acknowledgement may hit a link two hops away, so this is
// only for what has found no other way for two frames.
func (f *Forwarder) asideTurn(at unit.Instant, p *port, q *peer) turn {
	if q.Aside.Empty() || q.Paused || !q.Send.Empty() {
		return noTurn
	}
	at = max(at, q.control.since().Add(2*f.snap.Timing.Frame()))
	need := p.airtime(false).Of(min(max(linklayer.UnicastOverhead+q.control.bytes(), leastFrame), plannedFrame))
	for limit := at.Add(f.snap.Timing.Frame()); at < limit; {
		s := f.nextStretch(at, q.Aside, slots.Set{})
		t := turn{kind: turnAside, start: max(at, s.start), end: s.end.Add(-f.snap.Guard)}
		if t.last = t.end; t.end.Sub(t.start) >= need {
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
	switch heavy := q.heavy(p); {
	case q.Unscheduled && q.backlog() > 0:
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
			t.end = min(t.end, t.start.Add(air.Of(waryFrame)))
		}
		if t.last = t.end; t.end.Sub(t.start) >= air.Of(leastFrame) {
			return t
		}
		at = s.end
	}
	return noTurn
}
