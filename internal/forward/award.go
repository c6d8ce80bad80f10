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
	snap                  *Snapshot
	number                int64
	calm, common, engaged bool
	vacancies             int
	offered               slots.Set
}

// applyAward lays the round's outcome over the snapshot's slots. Those that were
// won then serve as a lease does, until the next round opens.
func (f *Forwarder) applyAward(now unit.Instant, p *port) {
	c := p.contest
	a := award{c.station.Outcome(), f.snap, c.number, now >= c.busyUntil, c.station.Common(), c.engaged, len(c.vacant.windows), c.vacant.offered}
	if a == c.award && p.Port == &c.view {
		return
	}
	if a.common && (!c.award.common || a.number != c.award.number) {
		p.contendAt = 0 // it was drawn among the control phases alone
	}
	c.award, c.view, p.Port = a, f.snap.Ports[p.id], &c.view
	if a.common {
		c.view.Quiet = f.commonSlots(p)
	} else if !a.calm {
		c.view.Quiet = slots.Set{}
	}
	for _, q := range p.peers {
		// Calm here says nothing of the other end, and only the handshake can ask. A
		// frame that met a winner there would be retried into reserved slots.
		if q.Link = f.snap.Links[q.id]; (!a.calm || p.Wary) && !q.Unscheduled {
			q.Free = slots.Set{}
		}
		q.Send = q.Send.Minus(c.vacant.of(f.self, q.id.Node))
		if a.Role != scr.Defers && a.Peer == q.id.Node {
			f.share(p, q)
		}
	}
}

// share gives the first of a won round's slots to the requester and the rest to
// the other end, whose surroundings the handshake has cleared as well.
func (f *Forwarder) share(p *port, q *peer) {
	c, open := p.contest, f.openSlots(q)
	own := firstSlots(open, int(c.award.Slots))
	if c.award.Role == scr.Receives {
		if !c.engaged {
			return // the requester may have deferred to a link that is hidden from here
		}
		own = open.Minus(firstSlots(open, int(c.left)))
	} else {
		own = own.Union(c.borrowed(p, q))
	}
	q.Send, q.Receive = q.Send.Union(own), q.Receive.Union(open.Minus(own))
	if own.Len() >= min(f.slotsNeeded(p, q), open.Len()/3) {
		q.roundsWaited = 0
	}
}

// divide returns how many of the round's slots to leave to a requester that could
// fill so many. The ends share in proportion to their needs.
func (f *Forwarder) divide(p *port, q *peer, asked uint8) uint8 {
	open, own := f.openSlots(q).Len(), f.slotsNeeded(p, q)
	theirs := min(max(int(asked), 1), open)
	if theirs+own <= open {
		return uint8(theirs + (open-theirs-own)/2)
	}
	// The smaller need is met in full, up to half of the round.
	return uint8(min(theirs, max(open-own, (open+1)/2)))
}

// openSlots returns the slots that are reserved near neither end of a link.
func (f *Forwarder) openSlots(q *peer) slots.Set {
	if l := f.snap.Links[q.id]; !l.Unscheduled {
		return l.Free
	}
	return slots.Set{}
}

// commonSlots returns the slots in which messages may go in a common round.
func (f *Forwarder) commonSlots(p *port) slots.Set {
	set := f.snap.Timing.Data().Minus(p.Signalling.Signalling())
	for _, q := range p.peers {
		if l, ok := f.snap.Links[q.id]; ok && !l.Unscheduled {
			set = set.Intersect(l.Free)
		}
	}
	if p.Wary { // a silent slot leaves time for a retry
		for r := range set.Runs() {
			set = set.Minus(slots.Of(r.End - 1))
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

// peerOf returns the neighbour that a signal names, or nil.
func (p *port) peerOf(node nodestate.ID) *peer {
	if i := slices.IndexFunc(p.peers, func(q *peer) bool { return q.id.Node == node }); i >= 0 {
		return p.peers[i]
	}
	return nil
}
