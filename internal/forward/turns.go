package forward

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// Turns holds the slots in which a port alone may send, to any neighbour. Unlike
// leases they differ from frame to frame.
type Turns struct {
	// First is the start of the first of the Frames.
	First  slots.Time
	Frames []slots.Set
	// Unbooked holds the slots in which a broadcast meets no reservation.
	Unbooked slots.Set
}

// turnPatience is how many frames signalling waits for a turn rather than contend
// in the control phase, whose collisions run on into reserved slots.
const turnPatience = 8

// In returns the turns of the frame that starts at frame.
func (t *Turns) In(frame slots.Time, timing slots.Timing) slots.Set {
	if i := int(frame.Sub(t.First) / timing.Frame()); frame >= t.First && i < len(t.Frames) {
		return t.Frames[i]
	}
	return slots.Set{}
}

// plannedTurn returns the port's next turn in open that lasts at least need.
func (f *Forwarder) plannedTurn(at unit.Instant, p *port, open slots.Set, need time.Duration) turn {
	timing, clock := f.snap.Timing, f.snap.Clock
	frame, _ := timing.Locate(clock.Read(at))
	for range p.Turns.Frames {
		set := p.Turns.In(frame, timing).Intersect(open)
		for r, ok := set.RunFrom(0); ok; r, ok = set.RunFrom(r.End) {
			start := max(at, clock.When(frame.Add(timing.Length(r.Start))))
			end := clock.When(frame.Add(timing.Length(r.End))).Add(-f.snap.Guard)
			if end.Sub(start) >= need {
				return turn{start: start, end: end, last: end}
			}
		}
		frame = frame.Add(timing.Frame())
	}
	return noTurn
}

// plannedUnicast returns the port's next turn that is open to a neighbour. The
// pings that prove a link need turns before it has slots of its own.
func (f *Forwarder) plannedUnicast(at unit.Instant, p *port, q *peer) turn {
	if p.Turns == nil {
		return noTurn
	}
	open := q.Open
	if !q.usable {
		open = p.Turns.Unbooked
	}
	return f.plannedTurn(at, p, open, p.airtime(false).Of(leastFrame))
}

// plannedAdvert returns a turn for the slot table, unless that is too far off.
func (f *Forwarder) plannedAdvert(at unit.Instant, p *port) turn {
	need := p.airtime(true).Of(min(broadcastExtra+p.advert.bytes(), plannedFrame))
	if t := f.plannedTurn(at, p, p.Turns.Unbooked, need); t.start.Sub(at) <= turnPatience*f.snap.Timing.Frame() {
		return t
	}
	return noTurn
}

// plannedBroadcast returns a turn for the beacon and other broadcasts, which in a
// crowd comes sooner than their chance in the control phase.
func (f *Forwarder) plannedBroadcast(at unit.Instant, p *port) turn {
	if p.broadcastSince(at, false) == unit.Never {
		return noTurn
	}
	size := broadcastExtra + p.beacon.bytes() + p.broadcasts.bytes()
	t := f.plannedTurn(at, p, p.Turns.Unbooked, p.airtime(true).Of(min(max(size, leastBroadcast), plannedFrame)))
	t.kind, t.punctual = turnControl, true
	return t
}

// mostPassedOver is how many turns a neighbour's packets leave to signalling for
// others. Where reservations leave few turns, that could take them all.
const mostPassedOver = 4

// rotate sends a neighbour that has been served to the back of the line.
func (p *port) rotate(q *peer) {
	i := slices.Index(p.peers, q)
	for _, ahead := range p.peers[:i] {
		if p.Turns != nil && ahead.backlog() > 0 && len(q.flows) == 0 {
			ahead.passedOver++
		}
	}
	p.peers, q.passedOver = append(slices.Delete(p.peers, i, i+1), q), 0
}

// urgency ranks the neighbours that could use the same moment. Those of one
// urgency are served in rotation.
func (q *peer) urgency() int {
	switch {
	case q.nextFlow(0) != nil && !q.Paused:
		return urgencyReserved
	case q.control.holdsMoreThan(RecordRouting), q.passedOver >= mostPassedOver:
		return urgencyControl
	case !q.control.empty():
		return urgencyStates
	}
	return urgencyBulk
}

const (
	urgencyBulk = iota
	urgencyStates
	urgencyControl
	urgencyReserved
)
