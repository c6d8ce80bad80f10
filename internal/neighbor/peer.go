package neighbor

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A link stays in use for so long after a packet was sent on it.
	useLasts = time.Second
	// A link in use is pinged after this much silence, and at least this often.
	busySilence = 90 * time.Millisecond
	busyProof   = time.Second
	// An idle link is pinged when a beacon is overdue, and at least this often.
	idleProof = 30 * time.Second
	// Where that costs little, one end pings it this often. With takeOver and
	// deafAfter, both ends then drop a link without unicast within 3 s.
	quickProof = 1300 * time.Millisecond
	// takeOver is how late that end's ping may be before the other end pings.
	takeOver = 100 * time.Millisecond
	// Pings cost little on a port with so many peers, if answers lag no more than this.
	fewPeers = 8
	calmLag  = 300 * time.Millisecond

	pingGap = 52 * time.Millisecond
	// A link that is down is pinged ever less often, up to this gap.
	longestPingGap = time.Second

	// With pings unanswered, silence makes a link suspect and then dead. It
	// takes several pings as well, so that this node's own stall kills no link.
	suspectAfter = 100 * time.Millisecond
	deadAfter    = 260 * time.Millisecond
	leastPings   = 4
	// deafAfter ends a link on which only broadcasts are heard.
	deafAfter = 1500 * time.Millisecond

	// A neighbour is forgotten after so many beacon intervals of silence.
	forgetBeacons = 5
	leastForget   = 3 * time.Second
)

const (
	// historyWeight is that of one broadcast in the share that arrives.
	historyWeight = 1.0 / 32
	// Hidden senders cost even a perfect link some broadcasts, which says
	// nothing about its data. This share counts as all.
	fullDelivery = 0.9
	// deliveryStep is the change that is worth telling the mesh.
	deliveryStep = 0.12
	// Where nothing repeats a lost frame, these take their place for unicast.
	fullOnWire, stepOnWire = 0.99, 0.05
)

// A Peer is a node that is heard on a port.
type Peer struct {
	ID nodestate.Neighbor
	// Up is set while unicast works in both directions.
	Up bool
	// Suspect is set while a link that is up fails to answer.
	Suspect bool
	// Silent is set once a link has gone down with nothing heard, until something is.
	Silent bool
	// Doubted is set from a call of Doubt until the peer is heard.
	Doubted bool
	// Heard is when its last frame came.
	Heard unit.Instant
	// Delivery is the share of frames that cross, in the worse direction.
	Delivery float64
	Addr     linklayer.Addr

	seq      uint8
	interval time.Duration // the longest that its next beacon may take
	hearsUs  bool
	fading   bool
	spared   bool
	wired    bool
	answers  answers
	// The share of broadcasts that arrive here, and that it says arrive there.
	inbound, outbound float64

	usedUntil, soundedUntil unit.Instant
	proven                  unit.Instant // the last pong
	pings                   int          // unanswered
	firstPing, lastPing     unit.Instant
	// proofGap is how often an idle link is proven, if it is calm.
	// The pings come early by a time of the link's own, so that links which came up
	// together do not stay in step.
	proofGap, early time.Duration
	// follows is set at the end that leaves those pings to the other. pinged is
	// when the last one came, and vouched the same unless that was a repeat.
	follows         bool
	pinged, vouched unit.Instant
	// lag is how much longer than usual a ping and its answer may take now, and
	// worstLag the most that it has been since firstPing.
	lag, worstLag time.Duration
}

func (p *Peer) hear(at unit.Instant) { p.Heard, p.Silent, p.Doubted = max(p.Heard, at), false, false }

// count takes the number of a broadcast. A gap after a break is not held
// against the link, for it was down then.
func (p *Peer) count(seq uint8) {
	if lost := seq - p.seq - 1; p.Up {
		p.inbound *= math.Pow(1-historyWeight, float64(min(lost, 32)))
	}
	p.seq = seq
	p.inbound += historyWeight * (1 - p.inbound)
}

// updateDelivery reports whether Delivery has moved.
func (p *Peer) updateDelivery() bool {
	full, step := fullDelivery, deliveryStep
	if p.wired {
		full, step = fullOnWire, stepOnWire
	}
	d := min(max(min(min(p.inbound, p.outbound)/fullDelivery, p.answers.delivery()/full), 0.05), 1)
	if p.wired && d > p.Delivery { // a lucky run must not draw the traffic back
		step *= 2
	}
	if d == p.Delivery || d < 1 && math.Abs(d-p.Delivery) < step {
		return false
	}
	p.Delivery = d
	return true
}

func (p *Peer) pingDue(now unit.Instant) unit.Instant {
	switch {
	case !p.hearsUs || p.Silent:
		return unit.Never
	case !p.Up && p.pings == 0:
		return now
	case !p.Up:
		return p.lastPing.Add(min(pingGap<<min(p.pings/leastPings, 8)+p.lag/leastPings, longestPingGap))
	case p.pings > 0 && p.fading:
		return p.lastPing.Add(deadAfter + p.worstLag/2)
	case p.pings > 0:
		return p.lastPing.Add(pingGap + p.lag/leastPings)
	case now < p.soundedUntil:
		return p.proven.Add(busySilence)
	case now < p.usedUntil:
		return min(p.Heard.Add(busySilence), p.proven.Add(busyProof))
	default:
		// Where answers take very long, pings for lost beacons would make that worse.
		grace := 2 * max(p.lag-deafAfter, 0)
		return min(p.Heard.Add(p.interval*3/2+busySilence+grace), p.idleProofDue())
	}
}

func (p *Peer) idleProofDue() unit.Instant {
	due := p.proven.Add(idleProof)
	switch {
	case p.spared || p.lag > calmLag:
		return due
	case p.follows:
		return min(due, max(p.proven, p.vouched).Add(p.proofGap+takeOver))
	}
	return min(due, p.proven.Add(p.proofGap-p.early))
}

// hearPing takes a ping as proof of both directions: it has arrived, and it would
// have come sooner had the answer to the one before been lost.
func (p *Peer) hearPing(now unit.Instant) {
	if p.vouched = p.proven; now.Sub(p.pinged) > quickProof/2 {
		p.vouched = now
	}
	p.hearsUs, p.pinged = true, now
}

// unanswered returns how long the peer has been silent while it was pinged,
// beyond what a busy channel explains.
func (p *Peer) unanswered(now unit.Instant) time.Duration {
	if p.pings == 0 {
		return 0
	}
	return now.Sub(max(p.firstPing, p.Heard)) - p.worstLag
}

// faded reports whether a link that was expected to break has missed a ping. Each
// frame for a radio that has gone holds the driver for all of its retries.
func (p *Peer) faded(now unit.Instant) bool {
	return p.Up && p.fading && p.pings > 0 && now.Sub(max(p.firstPing, p.Heard)) >= deadAfter+p.worstLag/2
}

func (p *Peer) forgetAt() unit.Instant {
	return p.Heard.Add(max(forgetBeacons*p.interval, leastForget))
}
