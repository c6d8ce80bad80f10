// Package neighbor finds out which links work. Beacons say who is heard, and
// pings prove that unicast crosses both ways. Idle links cost a beacon and a ping
// now and then; links in use are watched closely. It does no I/O.
package neighbor

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// The two probes. A pong returns the four bytes of time that follow its ping.
const (
	ping byte = iota
	pong
)

// A Probe is to be sent to a neighbour's Table.
type Probe struct {
	To   nodestate.Neighbor
	Body []byte
	// Watched is set on an answer to a neighbour that watches the link closely.
	Watched bool
}

// Output is what has come of a Table's input since its last Step.
type Output struct {
	Probes []Probe
	// Forgotten lists the peers that are gone.
	Forgotten []nodestate.Neighbor
	// Changed is set if a peer came or went, or its Up, Suspect, Silent,
	// Doubted or Delivery changed.
	Changed bool
}

// A Table holds the peers of all of a node's ports.
type Table struct {
	self    nodestate.ID
	random  *rand.Rand
	peers   []*Peer // in the order in which they were first heard
	byID    map[nodestate.Neighbor]*Peer
	beacons []schedule // by port
	out     Output
}

// New returns a Table for a node with so many ports.
func New(self nodestate.ID, ports int, random *rand.Rand) *Table {
	return &Table{self: self, random: random, byID: make(map[nodestate.Neighbor]*Peer), beacons: make([]schedule, ports)}
}

// Peers returns every peer. The caller must not change them.
func (t *Table) Peers() []*Peer { return t.peers }

// Peer returns one peer, or nil.
func (t *Table) Peer(n nodestate.Neighbor) *Peer { return t.byID[n] }

// HeardBroadcast takes the number of a broadcast frame and its sender's address.
func (t *Table) HeardBroadcast(now unit.Instant, from nodestate.Neighbor, addr linklayer.Addr, seq uint8) {
	p := t.byID[from]
	if p == nil {
		// A new ID at a known address and port is a restart.
		t.forget(func(old *Peer) bool {
			return old.Addr == addr && old.ID.Port == from.Port && old.ID.PeerPort == from.PeerPort
		})
		p = &Peer{ID: from, Delivery: 1, seq: seq - 1, inbound: 1, outbound: 1, follows: t.self > from.Node}
		p.early = time.Duration(t.self^from.Node) % takeOver
		t.peers, t.byID[from] = append(t.peers, p), p
		t.out.Changed = true
		t.spaceProofs()
		t.Stir(now, from.Port)
	}
	p.Addr = addr
	p.count(seq)
	t.HeardFrame(now, from)
}

// HeardFrame notes that any frame came from a neighbour.
func (t *Table) HeardFrame(at unit.Instant, from nodestate.Neighbor) {
	if p := t.byID[from]; p != nil {
		t.out.Changed = t.out.Changed || p.Silent || p.Doubted
		p.hear(at)
	}
}

// HeardProbe takes a probe. If that answers a ping, it returns the round-trip time.
func (t *Table) HeardProbe(now unit.Instant, from nodestate.Neighbor, body []byte) (time.Duration, error) {
	r := wire.NewReader(body)
	kind, sent := r.U8(), r.U32()
	p := t.byID[from]
	switch {
	case p == nil || r.Err() != nil:
	case kind == ping:
		watched := now.Sub(p.pinged) < (busyProof+quickProof)/2
		p.hearPing(now)
		if p.follows && now >= p.usedUntil { // it sends too few pings to know for itself
			p.answers.adopt(r.Rest())
		}
		t.out.Probes = append(t.out.Probes, Probe{from, binary.BigEndian.AppendUint32([]byte{pong}, sent), watched})
	case kind == pong && p.hearsUs:
		t.out.Changed = t.out.Changed || !p.Up
		p.Up, p.proven, p.pings = true, now, 0
		p.answers.take(sent)
		return time.Duration(micros(now)-sent) * time.Microsecond, nil
	}
	return 0, r.Err()
}

func micros(t unit.Instant) uint32 { return uint32(time.Duration(t).Microseconds()) }

// Sound has a link pinged often for a while, heard or not, to follow its delay.
func (t *Table) Sound(now unit.Instant, n nodestate.Neighbor) {
	if p := t.byID[n]; p != nil {
		p.soundedUntil = now.Add(useLasts)
	}
}

// Use has a link watched closely for a while.
func (t *Table) Use(now unit.Instant, n nodestate.Neighbor) {
	if p := t.byID[n]; p != nil {
		p.usedUntil = now.Add(useLasts)
	}
}

// Doubt says that others have lost a peer. Unless it has just been heard here, it
// is pinged and marked.
func (t *Table) Doubt(now unit.Instant, n nodestate.Neighbor) {
	if p := t.byID[n]; p != nil && p.Up && now.Sub(p.Heard) > deadAfter {
		p.Doubted, t.out.Changed = true, true
		t.Use(now, n)
	}
}

// SetLag says how much longer than two frames a ping and its answer may take on a link.
func (t *Table) SetLag(n nodestate.Neighbor, lag time.Duration) {
	if p := t.byID[n]; p != nil {
		p.lag, p.worstLag = lag, max(p.worstLag, lag)
	}
}

// SetSpared says whether pings on a link could collide with flows. It then gets few while it is idle.
func (t *Table) SetSpared(n nodestate.Neighbor, spared bool) {
	if p := t.byID[n]; p != nil {
		p.spared = spared
	}
}

// SetWired says whether a link is without retries, so that a lost frame is a lost packet.
func (t *Table) SetWired(n nodestate.Neighbor, wired bool) {
	if p := t.byID[n]; p != nil {
		p.wired = wired
	}
}

// SetFading says whether a link is expected to break within seconds.
func (t *Table) SetFading(n nodestate.Neighbor, fading bool) {
	if p := t.byID[n]; p != nil {
		p.fading = fading
	}
}

// PortDown forgets a port's peers.
func (t *Table) PortDown(port uint8) { t.forget(func(p *Peer) bool { return p.ID.Port == port }) }

// Step does what is due, and returns when to call it again.
func (t *Table) Step(now unit.Instant) (Output, unit.Instant) {
	t.forget(func(p *Peer) bool { return !p.Up && now >= p.forgetAt() })
	next := unit.Never
	for _, p := range t.peers {
		t.judge(now, p)
		if now >= p.pingDue(now) {
			if p.pings++; p.pings == 1 {
				p.firstPing, p.worstLag = now, p.lag
			}
			p.lastPing = now
			if p.proven != 0 { // before that, the other end may not yet know this one
				p.answers.expect(micros(now))
			}
			t.out.Probes = append(t.out.Probes, Probe{p.ID, p.answers.appendLost(binary.BigEndian.AppendUint32([]byte{ping}, micros(now))), false})
		}
		next = min(next, p.pingDue(now))
		if !p.Up {
			next = min(next, p.forgetAt())
		}
	}
	out := t.out
	t.out = Output{}
	return out, next
}

// judge takes down a link that has failed. It needs no timer of its own, since
// a link in doubt is pinged again and again.
func (t *Table) judge(now unit.Instant, p *Peer) {
	silence := p.unanswered(now)
	if faded := p.faded(now); faded || p.Up && p.pings >= leastPings && (silence >= deadAfter || now.Sub(p.firstPing) >= deafAfter+2*p.worstLag) {
		p.Up, p.Silent = false, faded || silence >= deadAfter
		t.out.Changed = true
		t.Stir(now, p.ID.Port)
	}
	if suspect := p.Up && silence >= suspectAfter; suspect != p.Suspect {
		p.Suspect, t.out.Changed = suspect, true
	}
	if p.updateDelivery() {
		t.out.Changed = true
	}
}

// spaceProofs keeps the pings of a port's idle links from growing with their number.
func (t *Table) spaceProofs() {
	counts := make([]int, len(t.beacons))
	for _, p := range t.peers {
		counts[p.ID.Port]++
	}
	for _, p := range t.peers {
		p.proofGap = quickProof * time.Duration(max(counts[p.ID.Port], fewPeers)) / fewPeers
	}
}

func (t *Table) forget(gone func(*Peer) bool) {
	before := len(t.peers)
	t.peers = slices.DeleteFunc(t.peers, func(p *Peer) bool {
		if !gone(p) {
			return false
		}
		delete(t.byID, p.ID)
		t.out.Forgotten, t.out.Changed = append(t.out.Forgotten, p.ID), true
		return true
	})
	if len(t.peers) != before {
		t.spaceProofs()
	}
}
