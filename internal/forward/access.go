package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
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
	// heldBackFrame is the longest frame of best effort near flows without slots.
	heldBackFrame = 700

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
	turnAside                   // another of this node's leases: signalling alone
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
	best, bestUrgency := noTurn, urgencyBulk
	var needy *peer
	for _, q := range p.peers {
		urgency := q.urgency()
		t := f.peerTurn(at, p, q, urgency == urgencyReserved)
		if t.start < best.start || t.start == best.start && urgency > bestUrgency {
			best, bestUrgency = t, urgency
		}
		if f.needsControlPhase(at, p, q, t) && (needy == nil || q.needySince(at) < needy.needySince(at)) {
			needy = q
		}
	}
	common := f.commonTurn(at, p, needy)
	if p.Slotted && common.start != unit.Never && f.awake(common.start, common.doze()) != common.start {
		common = recheck(f.awake(common.start, common.doze()))
	}
	if common.start <= best.start {
		return common
	}
	return best
}

// needsControlPhase reports whether a link's own next turn is not enough. Besides
// signalling, that lets a trickle of packets through while a lease is sought.
func (f *Forwarder) needsControlPhase(at unit.Instant, p *port, q *peer, next turn) bool {
	frame := f.snap.Timing.Frame()
	switch {
	case !p.Slotted || f.awake(at, q.Doze) != at:
		return false
	case !q.hasMessages():
		return next.start == unit.Never && q.backlog() > 0 && !q.Paused && q.trickles(p)
	case p.Turns != nil:
		return next.start.Sub(at) > turnPatience*frame
	}
	return next.start.Sub(at) > frame || !q.Send.Empty() && at.Sub(q.control.since()) > 2*frame
}

// needySince ranks a link in the control phase, where signalling goes first.
func (q *peer) needySince(now unit.Instant) unit.Instant {
	if q.control.holdsMoreThan(RecordRouting) {
		return q.control.since()
	}
	return min(q.control.since(), now+1-unit.Instant(statesPatience)).Add(statesPatience)
}

// statesPatience is how long node states let other signalling go first.
const statesPatience = 200 * time.Millisecond

// hasMessages reports whether control records call for a frame. Node states for a
// neighbour that fails to answer do not, since it has probably gone.
func (q *peer) hasMessages() bool {
	return q.control.holdsMoreThan(RecordRouting) || !q.control.empty() && !q.Paused
}

func (f *Forwarder) peerTurn(at unit.Instant, p *port, q *peer, reserved bool) turn {
	backlog, control := q.backlog() > 0 && !q.Paused, q.hasMessages()
	if !reserved && !backlog && !control {
		return noTurn
	}
	from := at
	switch {
	case control:
	case reserved:
		from = max(at, p.cloggedUntil)
	default:
		from = max(at, p.restUntil)
	}
	if !p.Slotted {
		return unslottedTurn(from, p, q)
	}
	from = f.awake(from, q.Doze)
	best := earlier(f.ownTurn(from, p, q), f.plannedUnicast(from, p, q))
	switch {
	case reserved && !q.keepsToItsSlots(), backlog && control:
		best = earlier(best, f.freeTurn(max(from, p.yieldUntil), p, q))
	case backlog:
		best = earlier(best, f.freeTurn(max(from, p.yieldUntil, p.restUntil), p, q))
	case control:
		best = earlier(best, f.freeTurn(max(from, q.replyAt), p, q))
	}
	if control {
		best = earlier(best, f.asideTurn(from, p, q))
	}
	// At a high rate the share of light traffic makes no single frame wait for long.
	throttled := best.kind == turnFree && q.heavy(p) && p.lightDebt > from
	if backlog && (throttled || best.start.Sub(from) > patience) && !q.activity.Starved && p.Signalling == nil {
		q.activity.Starved, f.reports.active = true, true
		f.reports.urgent = f.reports.urgent || p.Turns == nil && !q.Send.Overlaps(p.Leased)
	}
	if best.peer = q; best.start != unit.Never && f.awake(best.start, q.Doze) != best.start {
		return recheck(f.awake(best.start, q.Doze))
	}
	return best
}

// keepsToItsSlots reports whether the link's reserved packets stay out of free slots. There
// the two directions of a call would meet as hidden senders.
func (q *peer) keepsToItsSlots() bool { return !q.Reserved.Empty() }

func (q *peer) heavy(p *port) bool { return q.backlog() > lightPackets*p.MTU }

func unslottedTurn(at unit.Instant, p *port, q *peer) turn {
	t := turn{peer: q, start: at, end: unit.Never, last: unit.Never}
	if p.Allowance > 0 {
		// A long frame would outlast the retries of a hidden sender's packet.
		air := p.airtime(false)
		t.end, t.last = at.Add(air.Of(heldBackFrame)), at.Add(air.Of(p.MTU))
	}
	return t
}
