package tdma

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A link asks for this much more than its traffic needs, so that it can grow.
	headroom = 1.25
	// It also asks for enough to clear its backlog in so many frames. With fewer, the first
	// hop of a new transfer takes the slots that the next hops are about to need.
	drainFrames = 4
	// Traffic is averaged over smoothing, and a peak of demand fades over memory.
	smoothing     = 120 * time.Millisecond
	memory        = time.Second
	loanSmoothing = 400 * time.Millisecond
	// A lease that carries nothing is first cut to one short run, and then ends.
	// Traffic stalls when its path breaks, and the repair needs free slots.
	idleShrink = 150 * time.Millisecond
	idleLapse  = 1500 * time.Millisecond

	bidTimeout = 300 * time.Millisecond
	// Each bid costs tables at many nodes. A link that has made more than stamina of
	// late acts ever less often, so that a contest cannot fill the air with them.
	stamina  = 8
	recovery = 3 * time.Second
	// A link that has had no slot for this long takes one from anyone. The loser will
	// do the same in its turn, and each time every neighbour sends tables. In a crowd
	// the wait therefore grows by crowdPatience times what those take.
	desperation   = 400 * time.Millisecond
	crowdPatience = 8
	// leastPayload is what the shortest run that is worth having carries.
	leastPayload = 200
)

// lease is the best-effort slots of one link that this node sends on.
type lease struct {
	leased, bid slots.Set
	bidUntil    unit.Instant
	// borrowing is the loan that serves in place of a lease, and was last needed whole at borrowedAt.
	borrowing  int
	borrowedAt unit.Instant
	// weariness counts the link's recent bids, as of wearyAt.
	weariness float64
	wearyAt   unit.Instant
	// fresh holds slots that were won too lately to use: near reservations, every
	// neighbour first gets a frame to hear that they are no longer free.
	fresh  slots.Set
	ripeAt unit.Instant
	tendAt unit.Instant
	// lastHad is when the link last had slots, or began to want them.
	lastHad unit.Instant

	active   bool
	reported unit.Instant
	lastUsed unit.Instant
	// rate is the recent traffic and peak the recent demand, in bytes a frame.
	rate, peak float64
	// trickle is a slower mean of the traffic, by which a loan is sized.
	trickle float64
}

// Demand is what a link's best effort did since the last Demand.
type Demand struct {
	// Offered is the bytes that were queued, and Backlog those that wait now.
	Offered, Backlog int
	// Starved is set if they did not leave promptly.
	Starved bool
}

// Demand reports on the traffic for a neighbour. A lease begins only when free
// slots no longer carry it.
func (t *Table) Demand(now unit.Instant, to End, d Demand) {
	p := t.peer(to)
	if p == nil || !p.Usable {
		return
	}
	l := &p.lease
	elapsed := now.Sub(l.reported)
	l.reported = now
	l.rate = l.rate*fade(elapsed, smoothing) + float64(d.Offered)*float64(t.timing.Frame())/float64(smoothing)
	l.peak = max(l.peak*fade(elapsed, memory), l.rate*headroom+float64(d.Backlog)/drainFrames)
	// What has waited for more than a frame or two shows that the mean is too low.
	arrears := max(float64(d.Backlog)-4*l.rate, 0)
	l.trickle = l.trickle*fade(elapsed, loanSmoothing) + (float64(d.Offered)+arrears/2)*float64(t.timing.Frame())/float64(loanSmoothing)
	if d.Offered > 0 || d.Backlog > 0 {
		l.lastUsed = now
	}
	if d.Starved && !l.active {
		l.active, l.tendAt, l.lastHad = true, now, now
	}
}

// Answering says that a neighbour watches the link closely. If it sends in slots
// of its own and none are free, the answers get a lease, for they would crowd
// the control phase.
func (t *Table) Answering(now unit.Instant, to End) {
	if l := t.Link(to); !l.Receive.Empty() && l.Send.Minus(t.Leased()).Empty() {
		t.Demand(now, to, Demand{Offered: 1, Starved: l.Free.Len() < t.timing.Control})
	}
}

func fade(elapsed, constant time.Duration) float64 {
	return math.Exp(-float64(elapsed) / float64(constant))
}

// tend moves a lease towards its demand, and returns when to do so again.
func (t *Table) tend(now unit.Instant, p *peer) unit.Instant {
	l := &p.lease
	if !l.fresh.Empty() {
		if l.ripeAt = min(l.ripeAt, now.Add(t.timing.Frame()+CrowdLag(len(t.peers))/4)); now < l.ripeAt {
			return l.ripeAt
		}
		l.fresh, t.stale = slots.Set{}, true
	}
	switch {
	case !l.active:
		return unit.Never
	case now < l.tendAt:
		return l.tendAt
	}
	// Links act at different moments, so that they do not bid for the same slots.
	l.tendAt = now.Add(t.timing.Frame() + time.Duration(t.random.Int64N(int64(t.timing.Frame()+CrowdLag(len(t.peers))/2))))
	if !l.leased.Empty() {
		l.tendAt = l.tendAt.Add(time.Duration(max(l.weariness-stamina, 0) * float64(2*t.timing.Frame())))
	}
	leased, bid, borrowing := l.leased, l.bid, l.borrowing
	switch {
	case now.Sub(l.lastUsed) >= idleLapse:
		*l = lease{}
	case l.bid.Empty():
		t.resize(now, p)
	case now >= l.bidUntil:
		l.bid = slots.Set{}
	}
	t.stale = t.stale || l.leased != leased || l.bid != bid || l.borrowing != borrowing
	if !l.active {
		return unit.Never
	}
	return l.tendAt
}

func (t *Table) resize(now unit.Instant, p *peer) {
	l := &p.lease
	m := t.market(p)
	l.weariness, l.wearyAt = l.weariness*fade(now.Sub(l.wearyAt), recovery), now
	l.leased = m.withoutRemnants(l.leased)
	left := fade(now.Sub(l.reported), memory)
	if now.Sub(l.lastUsed) >= idleShrink+CrowdLag(len(t.peers)) {
		left = 0
	}
	demand := l.peak * left
	if t.borrow(now, p, int(max(l.trickle*left, demand/4))) {
		l.lastHad = now
		return
	}
	want := t.channel.Slots(max(int(demand), leastPayload), t.timing) + m.loan + max(l.leased.RunCount()-1, 0)
	have := l.leased.Len()
	if have > 0 {
		l.lastHad = now
	}
	switch {
	case have > 0 && have < want && !t.Surroundings(0).Held.Empty(): // a flow that is being set up needs the air
	case have < want:
		l.bid = m.buy(l.leased, want-have, now.Sub(l.lastHad) >= desperation+crowdPatience*CrowdLag(len(t.peers)))
		if l.bid.Empty() && have-t.lent(p).Len() < m.leastRun && m.reserved.Empty() {
			l.leased = slots.Set{} // it is hemmed in, and the loan leaves too little of it
		}
		l.bidUntil = now.Add(bidTimeout + CrowdLag(len(t.peers)))
		if !l.bid.Empty() {
			l.weariness++
		}
	case have > want+want/4+1:
		l.leased = m.sell(l.leased, have-want)
	}
}
