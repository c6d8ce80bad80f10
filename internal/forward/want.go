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
const fullUrgency = 4

// signallingWait is how many frames a busy link commonly waits to win a round.
const signallingWait = 3

// After giveUpAfter unanswered requests a link ranks last until its other end signals
// again. That may have gone, and each request that survives wastes a round for all.
const giveUpAfter = 3

// waiting reports whether the port has anything to send.
func (p *port) waiting(now unit.Instant) bool {
	return p.broadcastSince(now, true) != unit.Never || slices.ContainsFunc(p.peers, func(q *peer) bool {
		return q.backlog() > 0 || !q.control.empty() || q.nextFlow(0) != nil
	})
}

// want returns what the port contends for in its current round.
func (f *Forwarder) want(now unit.Instant, p *port) (best scr.Want) {
	c := p.contest
	// A flow's setup stands still at each hop until the slot table has been answered.
	overdue := p.messagesSince() < now.Add(-c.schedule.Patience()) || p.advert.since() < now.Add(-f.snap.Timing.Frame())
	if overdue && c.schedule.Claimable(c.number) && p.lightDebt <= now && !f.commonSlots(p).Empty() {
		best.Priority = scr.Broadcast
	}
	for _, q := range p.peers {
		w := f.linkWant(now, p, q)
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

func (f *Forwarder) linkWant(now unit.Instant, p *port, q *peer) scr.Want {
	open := f.openSlots(q).Len()
	if open == 0 || f.awake(now, q.Doze) != now {
		return scr.Want{}
	}
	need := f.slotsNeeded(p, q)
	w := scr.Want{To: q.id.Node, Slots: uint8(need), Urgency: fullUrgency*min(need, open)/open + q.roundsWaited}
	switch {
	case !q.late.empty() || q.behindItsSlots(now.Add(-f.snap.Timing.Frame()-f.snap.Guard)):
		w.Priority, w.Booked = scr.VariableRate, !q.Reserved.Empty()
	case q.control.since() < now.Add(-2*p.Signalling.Patience()) && (q.contends() || !p.crowded()):
		// A round for one message is a last resort, and a crowd has too few to spare.
		w.Priority = scr.Highest
	case q.backlog() > 0 && !q.Paused && now >= p.restUntil:
		// Urgency carries over into the priorities above, so that none starves.
		level := int(q.bulk.topPriority())*scr.Urgencies + w.Urgency
		level = min(level, int(scr.Highest+1)*scr.Urgencies-1)
		w.Priority, w.Urgency = scr.Priority(level/scr.Urgencies), level%scr.Urgencies
	}
	if q.unanswered >= giveUpAfter {
		w.Priority, w.Urgency = min(w.Priority, scr.Low), 0
	}
	return w
}

// trickles reports whether a link without slots may send its packets as if they were
// messages. With signalling that is only for a backlog too small to be worth a round.
func (q *peer) trickles(p *port) bool {
	const most = 300
	return p.Signalling == nil || q.backlog() <= most
}

// contends reports whether a link is likely to win a round for its packets.
func (q *peer) contends() bool { return q.backlog() > 0 && !q.Paused && q.unanswered < giveUpAfter }

// messagesSince returns since when a message waits that no packets will take
// along, or Never.
func (p *port) messagesSince() unit.Instant {
	since := min(p.beacon.since(), p.broadcasts.since(), p.advert.since())
	for _, q := range p.peers {
		if !q.contends() {
			since = min(since, q.control.since())
		}
	}
	return since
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
