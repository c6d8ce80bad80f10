// Package meshtime keeps mesh time: the one time that neighbours agree on,
// although they share no clock.
//
// Mesh time starts at zero when a node does. A node that hears a much later
// time jumps to it, so the oldest part of a mesh sets the time, and a restart
// or a newcomer disturbs no one. Small differences of time and of rate are
// averaged away between neighbours, which needs no leader.
package meshtime

import (
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// jumpGap is the largest difference that is averaged away at once.
	jumpGap = 1500 * time.Microsecond
	// settling is how long a new or jumped clock is only followed forward. The
	// first readings err late, so a clock that seems behind may not be.
	settling = 2 * time.Second
	// patience is how long a neighbour may be further off than the tolerance
	// before the two count as out of sync.
	patience = 3 * time.Second

	// skewLeak draws the mesh's rate towards that of its crystals.
	skewLeak = 0.002
	maxSkew  = 500e-6
)

// A Keeper holds one node's mesh clock. It does no I/O.
type Keeper struct {
	clock     slots.Clock
	tolerance time.Duration
	settledAt unit.Instant
	// external is set once the clock follows the system's and not the neighbours'.
	external bool
	peers    map[nodestate.Neighbor]*peer
}

// New returns a Keeper whose time starts now. Neighbours agree while their
// times differ by no more than tolerance.
func New(now unit.Instant, tolerance time.Duration) *Keeper {
	return &Keeper{clock: slots.Clock{At: now}, tolerance: tolerance, peers: make(map[nodestate.Neighbor]*peer)}
}

// Clock returns the mesh clock.
func (k *Keeper) Clock() slots.Clock { return k.clock }

// SetSystemTime makes mesh time the wall clock, from now on.
func (k *Keeper) SetSystemTime(now unit.Instant, wall time.Time) {
	k.external = true
	k.clock = slots.Clock{At: now, Time: slots.Time(max(wall.UnixNano(), 0))}
}

// Heard takes a neighbour's reading. It reports whether the two clocks were
// far apart, in which case the neighbours need to hear this node's soon.
func (k *Keeper) Heard(from nodestate.Neighbor, r Reading) (apart bool) {
	p := k.peers[from]
	if p == nil {
		p = &peer{apartSince: unit.Never}
		k.peers[from] = p
	}
	if p.odd(r) {
		return true
	}
	p.read(r)
	ahead := p.clock.Time.Sub(k.clock.Read(r.At))
	if !k.external {
		k.follow(r.At, p, ahead)
	}
	if p.offset = p.clock.Time.Sub(k.clock.Read(r.At)); p.offset.Abs() <= k.tolerance {
		p.apartSince = unit.Never
	} else {
		p.apartSince = min(p.apartSince, r.At)
	}
	return ahead.Abs() > jumpGap
}

func (k *Keeper) follow(now unit.Instant, p *peer, ahead time.Duration) {
	gain := 1 / float64(1+max(len(k.peers), 2))
	switch {
	case ahead > jumpGap:
		k.clock, k.settledAt = p.clock, now.Add(settling)
		k.clock.Skew = boundSkew(k.clock.Skew)
		return
	case ahead < -jumpGap && !p.stuck(now, ahead), ahead < 0 && now < p.settledAt:
		return
	case ahead > 0 && now < k.settledAt:
		gain = 1
	}
	skew := k.clock.Skew
	if now >= p.settledAt {
		skew += gain*(p.clock.Skew-skew) - skewLeak*gain*skew
	}
	step := time.Duration(gain * float64(ahead))
	k.clock = slots.Clock{At: now, Time: max(k.clock.Read(now).Add(step), 0), Skew: boundSkew(skew)}
}

// stuck reports whether a neighbour stays a little behind and does not jump. It
// keeps the system's time, which this node has overshot.
func (p *peer) stuck(now unit.Instant, ahead time.Duration) bool {
	return ahead > -2*maxLatency && p.apartSince != unit.Never && now.Sub(p.apartSince) >= patience
}

func boundSkew(skew float64) float64 { return min(max(skew, -maxSkew), maxSkew) }

// Echo returns what to tell a neighbour, if a reading of it has been heard.
func (k *Keeper) Echo(now unit.Instant, to nodestate.Neighbor) (Echo, bool) {
	if p := k.peers[to]; p != nil {
		return p.echo(now), true
	}
	return 0, false
}

// HeardEcho takes what a neighbour says of this node's frames.
func (k *Keeper) HeardEcho(now unit.Instant, from nodestate.Neighbor, e Echo) {
	if p := k.peers[from]; p != nil {
		p.heardEcho(now, e)
	}
}

// Forget drops what is known of a neighbour.
func (k *Keeper) Forget(n nodestate.Neighbor) { delete(k.peers, n) }

// Agrees reports whether a neighbour keeps this node's time well enough to
// share slots with it.
func (k *Keeper) Agrees(now unit.Instant, n nodestate.Neighbor) bool {
	p := k.peers[n]
	return p != nil && p.offset.Abs() <= jumpGap && (p.apartSince == unit.Never || now.Sub(p.apartSince) < patience)
}

// Offset returns how far ahead of this node a neighbour was when last heard.
func (k *Keeper) Offset(n nodestate.Neighbor) time.Duration {
	if p := k.peers[n]; p != nil {
		return p.offset
	}
	return 0
}
