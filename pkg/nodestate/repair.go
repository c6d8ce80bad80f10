package nodestate

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// greetDelay gives a new neighbour time to list the link before we ask it
	// for its table.
	greetDelay = 60 * time.Millisecond
	// floodTime is how long digests may differ just because a flood is under way.
	floodTime = 200 * time.Millisecond
	// A repair that brings nothing doubles the wait for the next, up to maxBackoff.
	maxBackoff = 8 * time.Second
	// pullQuiet is how long a neighbour may be silent before the repair from
	// it counts as over.
	pullQuiet = 150 * time.Millisecond
	// churnRest is the least time between repairs while states keep coming.
	churnRest = 2 * time.Second
)

// repair is the timing of repairs from one neighbour.
type repair struct {
	// due is when to start one; Never while the digests agree.
	due unit.Instant
	// allowed is the earliest start of the next one.
	allowed unit.Instant
	backoff time.Duration
	// afterLoop is the earliest time at which a loop starts one.
	afterLoop unit.Instant
	// digest is the last one that the neighbour sent, if heard.
	digest uint32
	heard  bool
}

// pull is the repair under way. There is one at a time, so that a newcomer
// fetches the table from one neighbour and not from each.
type pull struct {
	from  *peer
	until unit.Instant
}

func (p *pull) progress(now unit.Instant, from *peer) {
	if p.from == from {
		p.until = now.Add(pullQuiet)
	}
}

type pastDigest struct {
	digest uint32
	until  unit.Instant
}

// noteDigest remembers the digest that a new state is about to change.
func (d *Diffuser) noteDigest(now unit.Instant) {
	d.recent = slices.DeleteFunc(d.recent, func(p pastDigest) bool { return p.until <= now })
	if n := len(d.recent); n == 0 || d.recent[n-1].digest != d.table.digest {
		d.recent = append(d.recent, pastDigest{d.table.digest, now.Add(floodTime)})
	}
}

// HeardDigest takes the [Table.Digest] in a neighbour's beacon. If it still
// differs from ours once floods have had their time, a repair starts.
func (d *Diffuser) HeardDigest(now unit.Instant, from Neighbor, digest uint32) {
	p := d.peer(from)
	if p == nil {
		return
	}
	r := &p.repair
	r.digest, r.heard = digest, true
	justBehind := slices.ContainsFunc(d.recent, func(p pastDigest) bool { return p.digest == digest && p.until > now })
	switch {
	case digest == d.table.digest:
		p.informed, r.due, r.backoff, r.allowed = true, unit.Never, 0, now
	case r.due == unit.Never && !justBehind:
		r.due = max(now.Add(floodTime/2+d.jitter(floodTime/2)), r.allowed)
		d.wake = min(d.wake, r.due)
	}
}

func (d *Diffuser) stepRepair(now unit.Instant) unit.Instant {
	for {
		p := d.nextRepair()
		switch {
		case p == nil:
			return unit.Never
		case p.repair.due > now:
			return p.repair.due
		case d.pull.from != nil && d.pull.until > now:
			return d.pull.until
		}
		p.repair.due = unit.Never
		if !p.repair.heard || p.repair.digest != d.table.digest && !d.churning(now, p) {
			d.startRepair(now, p)
		}
	}
}

// churning reports whether states come so often that digests hardly ever agree.
// Repairs would then only delay the floods, so few are made.
func (d *Diffuser) churning(now unit.Instant, p *peer) bool {
	busy := len(d.recent) > 0 && now < d.recent[len(d.recent)-1].until.Add(floodTime)
	return busy && p.informed && now < d.pull.until.Add(churnRest)
}

// nextRepair returns the neighbour whose repair is due first, or nil.
func (d *Diffuser) nextRepair() *peer {
	var first *peer
	for _, p := range d.peers {
		if p.repair.due != unit.Never && (first == nil || p.repair.due < first.repair.due) {
			first = p
		}
	}
	return first
}

func (d *Diffuser) startRepair(now unit.Instant, p *peer) {
	r := &p.repair
	r.allowed = now.Add(r.backoff)
	r.backoff = min(max(2*r.backoff, floodTime), maxBackoff)
	d.pull = pull{from: p, until: now.Add(pullQuiet)}
	p.parts = append(p.parts, d.table.summary(false))
}
