package forward

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// fullUrgency is what a backlog that fills the round adds to a link's urgency.
// Each round of waiting adds one, so a short queue gets its turn too.
const fullUrgency = 8

// signallingWait is how many frames a busy link commonly waits to win a round.
const signallingWait = 3

// waiting reports whether the port has anything to send.
func (p *port) waiting(now unit.Instant) bool {
	return p.broadcastSince(now, true) != unit.Never || slices.ContainsFunc(p.peers, func(q *peer) bool {
		return q.backlog() > 0 || !q.control.empty() || q.nextFlow(0) != nil
	})
}

// want returns what the port contends for in its current round.
func (f *Forwarder) want(now unit.Instant, p *port) (best scr.Want) {
	// Messages contend only once the control phase has failed them.
	overdue := now.Add(-scr.Patience(len(p.peers), f.snap.Timing))
	since := min(p.beacon.since(), p.broadcasts.since(), p.advert.since())
	if (since < overdue || p.broadcasts.bytes() > bulkControl) && !f.broadcastSlots(p).Empty() {
		best.Priority = scr.Broadcast
	}
	for _, q := range p.peers {
		w := f.linkWant(now, p, q, overdue)
		if w.Priority == 0 {
			q.roundsWaited = 0
			continue
		}
		if q.roundsWaited++; w.Priority > best.Priority || w.Priority == best.Priority && w.Urgency > best.Urgency {
			best = w
		}
	}
	return best
}

func (f *Forwarder) linkWant(now unit.Instant, p *port, q *peer, overdue unit.Instant) scr.Want {
	open := f.openSlots(p, q).Len()
	if open == 0 || f.awake(now, q.Doze) != now {
		return scr.Want{}
	}
	need := f.slotsNeeded(p, q)
	w := scr.Want{To: q.id.Node, Slots: uint8(need), Urgency: fullUrgency*min(need, open)/open + q.roundsWaited}
	switch {
	case !q.late.empty() || q.behindItsSlots(now.Add(-f.snap.Timing.Frame()-f.snap.Guard)):
		w.Priority = scr.VariableRate
	case q.control.since() < overdue:
		w.Priority = scr.Highest
	case q.backlog() > 0 && !q.Paused && now >= p.restUntil:
		// Urgency carries over into the priorities above, so that none starves.
		level := int(q.bulk.topPriority())*scr.Urgencies + w.Urgency
		level = min(level, int(scr.Highest+1)*scr.Urgencies-1)
		w.Priority, w.Urgency = scr.Priority(level/scr.Urgencies), level%scr.Urgencies
	}
	return w
}

// behindItsSlots reports whether a reserved packet has waited since before a moment.
func (q *peer) behindItsSlots(moment unit.Instant) bool {
	return slices.ContainsFunc(q.flows, func(fl *flow) bool { return fl.since() < moment })
}

// topPriority returns that of the most pressing packet. One that has left its
// queue counts as Normal.
func (b *bulk) topPriority() scr.Priority {
	for i, q := range slices.Backward(b.queues[:]) {
		if q.Len() > 0 {
			return scr.Low + scr.Priority(i)
		}
	}
	return scr.Normal
}

// slotsNeeded returns how many slots would carry all that waits for a neighbour.
func (f *Forwarder) slotsNeeded(p *port, q *peer) int {
	bytes := q.control.bytes()
	if !q.Paused {
		bytes += q.backlog()
	}
	for _, fl := range q.flows {
		bytes += fl.bytes()
	}
	if bytes == 0 {
		return 0
	}
	air := p.airtime(false)
	airtime := time.Duration(1+bytes/p.MTU)*air.Of(leastFrame) + air.Rate.TimeFor(bytes)
	return min(f.snap.Timing.Count(airtime+f.snap.Guard), slots.MaxSlots)
}
