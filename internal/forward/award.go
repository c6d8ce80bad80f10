package forward

import (
	"slices"

	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// An award is all that a contest's slots follow from.
type award struct {
	scr.Outcome
	snap          *Snapshot
	number        int64
	calm, engaged bool
}

// applyAward lays the round's outcome over the snapshot's slots. Those that were
// won then serve as a lease does, until the next round opens.
func (f *Forwarder) applyAward(now unit.Instant, p *port) {
	c := p.contest
	a := award{c.station.Outcome(), f.snap, c.number, now >= c.busyUntil, c.engaged}
	if a == c.award && p.Port == &c.view {
		return
	}
	c.award, c.view, p.Port = a, f.snap.Ports[p.id], &c.view
	if !a.calm {
		c.view.Quiet = slots.Set{}
	}
	if a.Role == scr.Sends && a.Peer == 0 {
		c.view.Quiet = f.broadcastSlots(p)
	}
	for _, q := range p.peers {
		if q.Link = f.snap.Links[q.id]; !a.calm && !q.Unscheduled {
			q.Free = slots.Set{}
		}
		if a.Role != scr.Defers && a.Peer == q.id.Node {
			f.share(p, q)
		}
	}
}

// share gives the first of a won round's slots to the requester and the rest to
// the other end, whose surroundings the handshake has cleared as well.
func (f *Forwarder) share(p *port, q *peer) {
	c, open := p.contest, f.openSlots(p, q)
	own := firstSlots(open, int(c.award.Slots))
	if c.award.Role == scr.Receives {
		if !c.engaged {
			return // the requester may have deferred to a link that is hidden from here
		}
		own = open.Minus(firstSlots(open, int(c.left)))
	}
	q.Send, q.Receive = q.Send.Union(own), q.Receive.Union(open.Minus(own))
	if own.Len() >= min(f.slotsNeeded(p, q), open.Len()/3) {
		q.roundsWaited = 0
	}
}

// divide returns how many of the round's slots to leave to a requester that could
// fill so many. The ends share in proportion to their needs.
func (f *Forwarder) divide(p *port, requester nodestate.ID, asked uint8) uint8 {
	i := slices.IndexFunc(p.peers, func(q *peer) bool { return q.id.Node == requester })
	if i < 0 {
		return asked
	}
	open, own := f.openSlots(p, p.peers[i]).Len(), f.slotsNeeded(p, p.peers[i])
	theirs := min(max(int(asked), 1), open)
	if theirs+own <= open {
		return uint8(theirs + (open-theirs-own)/2)
	}
	// The smaller need is met in full, up to half of the round.
	return uint8(min(theirs, max(open-own, (open+1)/2)))
}

// openSlots returns the slots of the current round that are reserved near
// neither end of a link.
func (f *Forwarder) openSlots(p *port, q *peer) slots.Set {
	l := f.snap.Links[q.id]
	if l.Unscheduled {
		return slots.Set{}
	}
	open := l.Free.Intersect(p.contest.schedule.Data(p.contest.number))
	if p.Wary {
		// Now and then conflicting links both win. A silent slot lets their drivers
		// catch up, before a reserved slot or the next round's signals.
		for r := range open.Runs() {
			open = open.Minus(slots.Of(r.End - 1))
		}
	}
	return open
}

// broadcastSlots returns the slots of the current round that are open on all links.
func (f *Forwarder) broadcastSlots(p *port) slots.Set {
	set := p.contest.schedule.Data(p.contest.number)
	for _, q := range p.peers {
		if l, ok := f.snap.Links[q.id]; ok && !l.Unscheduled {
			set = set.Intersect(l.Free)
		}
	}
	return set
}

func firstSlots(set slots.Set, n int) (first slots.Set) {
	for r := range set.Runs() {
		r.End = min(r.End, r.Start+n-first.Len())
		first = first.Union(r.Set())
	}
	return first
}
