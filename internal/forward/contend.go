package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// Contenders spread their starts over this much usable time, and more for
	// each neighbour, so that the control phase is not overrun in a crowd.
	contentionSpread   = 800 * time.Microsecond
	spreadForNeighbour = 1000 * time.Microsecond

	// plannedFrame is the most bytes that a contender makes sure of room for.
	// It takes more if its start leaves room.
	plannedFrame = 350
	// broadcastExtra is what a broadcast frame holds besides queued records.
	broadcastExtra = linklayer.BroadcastOverhead + maxStampSize + 2*linklayer.RecordOverhead
	// leastBroadcast has room for the stamp after the longest handshake.
	leastBroadcast = broadcastExtra + 160
)

// broadcastTurn returns the port's next turn for a broadcast, if one waits.
func (f *Forwarder) broadcastTurn(at unit.Instant, p *port) turn {
	own := f.advertTurn(at, p)
	if p.beacon.empty() && p.broadcasts.empty() && !p.endpoint.HandshakeDue(at) && (p.advert.empty() || own != noTurn) {
		p.broadcastAt = 0
		return own
	}
	if !p.Slotted {
		return turn{start: at, end: unit.Never, last: unit.Never}
	}
	size := max(broadcastExtra+p.beacon.bytes()+p.broadcasts.bytes()+p.advert.bytes(), leastBroadcast)
	set := slots.Span(0, f.snap.Timing.Control).Union(p.Quiet)
	air := p.airtime(true)
	return earlier(own, f.contend(at, p, &p.broadcastAt, set, air.Of(leastBroadcast), air.Of(min(size, plannedFrame))))
}

// advertTurn returns the next turn for the slot table in this node's leases.
func (f *Forwarder) advertTurn(at unit.Instant, p *port) turn {
	if p.advert.empty() || p.Leased.Empty() {
		return noTurn
	}
	need := p.airtime(true).Of(min(broadcastExtra+p.advert.bytes(), plannedFrame))
	for limit := at.Add(f.snap.Timing.Frame()); at < limit; {
		s := f.nextStretch(at, p.Leased, slots.Set{})
		t := turn{start: max(at, s.start), end: s.end.Add(-f.snap.Guard)}
		if t.last = t.end; t.end.Sub(t.start) >= need {
			return t
		}
		at = s.end
	}
	return noTurn
}

// controlTurn returns the next turn in the control phase for unicast signalling.
func (f *Forwarder) controlTurn(at unit.Instant, p *port, q *peer) turn {
	size := max(linklayer.UnicastOverhead+linklayer.RecordOverhead+q.control.bytes(), leastFrame)
	set := slots.Span(0, f.snap.Timing.Control)
	air := p.airtime(false)
	return f.contend(at, p, &q.controlAt, set, air.Of(leastFrame), air.Of(min(size, plannedFrame)))
}

// contend returns a turn at a random moment in set. It keeps the moment in
// drawn, and draws again once that no longer leaves room for the least frame.
func (f *Forwarder) contend(at unit.Instant, p *port, drawn *unit.Instant, set slots.Set, least, wanted time.Duration) turn {
	guard := f.snap.Guard
	// On a slow radio or with wide guards a frame may not fit a control phase.
	// Beacons must go all the same, so they then start with the phase.
	room := f.snap.Timing.Length(f.snap.Timing.Control) - guard - f.snap.Timing.Slot/2
	need := min(least, room)
	if *drawn != 0 {
		start := max(at, *drawn)
		s := f.nextStretch(start, set, slots.Set{})
		if end := s.end.Add(-guard); s.start <= start && end.Sub(start) >= need {
			end = max(end, start.Add(least))
			return turn{kind: turnControl, start: start, end: end, last: end, punctual: true}
		}
	}
	skip := time.Duration(f.random.Int64N(int64(contentionSpread + time.Duration(len(p.peers))*spreadForNeighbour)))
	for from := at; ; {
		s := f.nextStretch(from, set, slots.Set{})
		start := max(from, s.start)
		usable := s.end.Sub(start) - guard - min(wanted, room)
		if skip < usable {
			*drawn = start.Add(skip)
			end := max(s.end.Add(-guard), drawn.Add(least))
			return turn{kind: turnControl, start: *drawn, end: end, last: end, punctual: true}
		}
		skip -= max(usable, 0)
		from = s.end
	}
}
