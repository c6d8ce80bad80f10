package forward

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// Contenders spread their starts over this much usable time, and more for
	// each neighbour, so that the control phase is not overrun in a crowd.
	contentionSpread   = 800 * time.Microsecond
	spreadForNeighbour = 800 * time.Microsecond
	// A stranded node has no other way to speak, and contends this much more keenly.
	strandedHaste = 4
	// crowd is the most neighbours that are not a crowd.
	crowd = 4

	// plannedFrame is the most bytes that a contender makes sure of room for.
	// It takes more if its start leaves room.
	plannedFrame = 350
	// broadcastExtra is what a broadcast frame holds besides queued records.
	broadcastExtra = linklayer.BroadcastOverhead + maxStampSize + 2*linklayer.RecordOverhead
	// leastBroadcast has room for the stamp after the longest handshake.
	leastBroadcast = broadcastExtra + 160
)

// commonTurn returns the port's next turn for signalling that has no slots of
// its own: a broadcast, or else the records for needy. A port contends for one
// frame at a time, the one that has waited longest.
func (f *Forwarder) commonTurn(at unit.Instant, p *port, needy *peer) turn {
	own := f.advertTurn(at, p)
	since := p.broadcastSince(at, own == noTurn)
	switch {
	case since == unit.Never && needy == nil:
		p.contendAt = 0
		return own
	case !p.Slotted:
		return turn{start: at, end: unit.Never, last: unit.Never}
	}
	if p.Turns != nil {
		own = earlier(own, f.plannedBroadcast(at, p))
	}
	set := slots.Span(0, f.snap.Timing.Control).Union(p.Quiet)
	if needy != nil && needy.needySince(at) < since {
		air, size := p.airtime(false), linklayer.UnicastOverhead+linklayer.RecordOverhead+needy.control.bytes()+needy.backlog()
		t := f.contend(at, p, set, air.Of(leastFrame), air.Of(min(max(size, leastFrame), plannedFrame)))
		t.peer = needy
		if p.Wary || needy.control.empty() {
			t.end = min(t.end, t.start.Add(air.Of(waryFrame)))
			t.last = t.end
		}
		return earlier(own, t)
	}
	air, size := p.airtime(true), broadcastExtra+p.beacon.bytes()+p.broadcasts.bytes()+p.advert.bytes()
	wanted := air.Of(min(max(size, leastBroadcast), plannedFrame))
	if p.Wary && (p.crowded() || !p.stranded()) {
		wanted *= 2 // it may have to wait for a neighbour's frame, and must not run into a window
	}
	return earlier(own, f.contend(at, p, set, air.Of(leastBroadcast), wanted))
}

// broadcastSince returns since when a broadcast waits, or Never.
func (p *port) broadcastSince(at unit.Instant, withAdvert bool) unit.Instant {
	if p.endpoint.HandshakeDue(at) {
		return 0
	}
	since := min(p.beacon.since(), p.broadcasts.since())
	if withAdvert {
		since = min(since, p.advert.since())
	}
	return since
}

// advertTurn returns the next turn in this node's leases for the slot table, and
// for other broadcasts that have waited too long for common slots.
func (f *Forwarder) advertTurn(at unit.Instant, p *port) turn {
	if p.Turns != nil && !p.advert.empty() {
		return f.plannedAdvert(at, p)
	}
	if p.advert.empty() && p.broadcasts.empty() || p.Leased.Empty() {
		return noTurn
	}
	size := p.advert.bytes()
	if p.advert.empty() {
		at, size = max(at, p.broadcasts.since().Add(statesPatience)), p.broadcasts.bytes()
	}
	need := p.airtime(true).Of(min(broadcastExtra+size, plannedFrame))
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

// contend returns a turn at a random moment in set. It keeps the moment, and
// draws again once that no longer leaves room for the least frame.
func (f *Forwarder) contend(at unit.Instant, p *port, set slots.Set, least, wanted time.Duration) turn {
	if p.crowded() {
		at = max(at, p.lightDebt.Add(-lightShare*lightBurst))
	}
	guard := f.snap.Guard
	// On a slow radio or with wide guards a frame may not fit a control phase.
	// Beacons must go all the same, so they then start with the phase.
	room := f.snap.Timing.Length(f.snap.Timing.Control) - guard - f.snap.Timing.Slot/2
	turnAt := func(start unit.Instant, s stretch) turn {
		end := max(s.end.Add(-guard), start.Add(least))
		return turn{kind: turnControl, start: start, end: end, last: end, punctual: true}
	}
	if p.contendAt != 0 {
		start := max(at, p.contendAt)
		if s := f.nextStretch(start, set, slots.Set{}); s.start <= start && s.end.Sub(start)-guard >= min(least, room) {
			return turnAt(start, s)
		}
	}
	spread := contentionSpread + time.Duration(len(p.peers))*spreadForNeighbour
	if p.Signalling == nil && p.stranded() && !p.crowded() {
		spread /= strandedHaste
	}
	skip := time.Duration(f.random.Int64N(int64(spread)))
	for from := at; ; {
		s := f.nextStretch(from, set, slots.Set{})
		start := max(from, s.start)
		usable := s.end.Sub(start) - guard - min(wanted, room)
		if skip < usable {
			p.contendAt = start.Add(skip)
			return turnAt(p.contendAt, s)
		}
		skip -= max(usable, 0)
		from = s.end
	}
}

// stranded reports whether the port has packets to send and no lease at all.
func (p *port) stranded() bool {
	return p.Turns == nil && p.Leased.Empty() && slices.ContainsFunc(p.peers, func(q *peer) bool { return q.Send.Empty() && q.backlog() > 0 && !q.Paused })
}

// crowded reports whether so many share the free slots that a fixed part for each
// would be more than there is.
func (p *port) crowded() bool { return p.Turns == nil && len(p.peers) > crowd }

// useCommonAir charges the port for a frame in slots that are not its own. All
// who hear each other keep to a sixth of the time together, so that signalling
// cannot fill their drivers and make more of itself.
func (p *port) useCommonAir(start unit.Instant, airtime time.Duration) {
	share := lightShare
	if p.crowded() {
		share = 6 * len(p.peers)
	}
	p.lightDebt = max(p.lightDebt, start).Add(time.Duration(share) * airtime)
}
