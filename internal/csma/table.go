// Package csma shares out the air of a radio that has no slots.
//
// Nothing can be set aside on plain 802.11, but the channel can be kept quiet
// enough for retries to get through. Nodes advertise the airtime of the flows on
// their links. Flows are admitted while the links around each node stay under a
// ceiling, and near flows best effort is held to what is left of it. The package
// does no I/O.
package csma

import (
	"bytes"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// An End is one radio of one node.
type End = linklayer.PeerID

// A Share is a part of the channel's time, in ten-thousandths.
type Share int

// Whole is all of the time.
const Whole Share = 10000

// Ceiling is the most that the links around one node may use. Beyond it, hidden
// senders collide so often that packets run out of retries.
const Ceiling = Whole * 55 / 100

const (
	// leastAllowance keeps best effort alive where flows have all of the ceiling.
	leastAllowance = Whole / 200
	// A node counts as sending best effort for this long after it last did.
	sendingLasts = time.Second
	leastGap     = 50 * time.Millisecond
)

// A Load is the airtime of the flows of one priority on one of a node's links,
// both directions together.
type Load struct {
	Peer     End
	Priority uint8
	Share    Share
}

type peer struct {
	End
	advert advert
	known  bool
}

func (p *peer) lists(other End, priority uint8) bool {
	return slices.ContainsFunc(p.advert.loads, func(l Load) bool { return l.Peer == other && l.Priority == priority })
}

// A Table holds the loads around one radio. Call Step after any change.
type Table struct {
	self  End
	peers []*peer
	loads []Load

	sendingUntil unit.Instant
	own          advert
	fields       []byte
	unsent       bool
	sendAfter    unit.Instant
	stale        bool
}

// New returns an empty Table.
func New(self End) *Table { return &Table{self: self, stale: true} }

// Succeed has a new Table go on with the versions of the radio's last one, if any.
func (t *Table) Succeed(last *Table) {
	if last != nil {
		t.own.version = last.own.version
	}
}

// SetPeers says who is heard. The loads of all others are forgotten.
func (t *Table) SetPeers(ends []End) {
	next := make([]*peer, len(ends))
	for i, e := range ends {
		if next[i] = t.peer(e); next[i] == nil {
			next[i] = &peer{End: e}
		}
	}
	t.stale = t.stale || !slices.Equal(next, t.peers)
	t.peers = next
}

func (t *Table) peer(e End) *peer {
	if i := slices.IndexFunc(t.peers, func(p *peer) bool { return p.End == e }); i >= 0 {
		return t.peers[i]
	}
	return nil
}

// Hears reports whether a radio is heard here.
func (t *Table) Hears(e End) bool { return t.peer(e) != nil }

// SetLoads replaces the loads of this node's links.
func (t *Table) SetLoads(loads []Load) {
	t.stale = t.stale || !slices.Equal(loads, t.loads)
	t.loads = loads
}

// Sending notes that this node sends best effort.
func (t *Table) Sending(now unit.Instant) { t.sendingUntil = now.Add(sendingLasts) }

// Heard takes a neighbour's advert.
func (t *Table) Heard(from End, body []byte) error {
	a, err := parseAdvert(body)
	if p := t.peer(from); err == nil && p != nil && (!p.known || int16(a.version-p.advert.version) > 0) {
		p.advert, p.known, t.stale = a, true, true
	}
	return err
}

// Near returns the airtime of the flows of at least a priority on the links that
// have an end here or next door.
func (t *Table) Near(priority uint8) (sum Share) {
	for _, l := range t.loads {
		if l.Priority >= priority {
			sum += l.Share
		}
	}
	for i, p := range t.peers {
		for _, l := range p.advert.loads {
			// Both ends advertise a link, but one may have been heard before the other.
			counted := l.Peer == t.self || slices.ContainsFunc(t.peers[:i], func(q *peer) bool { return q.End == l.Peer && q.lists(p.End, l.Priority) })
			if l.Priority >= priority && !counted {
				sum += l.Share
			}
		}
	}
	return sum
}

// Crowding returns how much of the ceiling a new flow of a priority finds taken here.
//
// Links that end only next door count twice: their frames cannot be kept apart
// from this node's by carrier sense, and each collision costs a retry. And a
// neighbour that carries flows must not be pushed over the ceiling, or it would
// end one of them. What it advertises does not tell priorities apart, so that
// holds back only the flows that could pre-empt nobody.
func (t *Table) Crowding(priority uint8) Share {
	crowding := 2 * t.Near(priority)
	for _, l := range t.loads {
		if l.Priority >= priority {
			crowding -= l.Share
		}
	}
	for _, p := range t.peers {
		if priority == 0 && len(p.advert.loads) > 0 {
			crowding = max(crowding, p.advert.near)
		}
	}
	return crowding
}

// Allowance returns the share that this node's best effort may take, or zero if
// no flow is near enough to need it held back.
func (t *Table) Allowance() (allowed Share) {
	consider := func(a *advert) {
		// One more sender is allowed for, just out of that node's earshot.
		if share := max((Ceiling-a.near)/Share(a.senders+1), leastAllowance); a.near > 0 && (allowed == 0 || share < allowed) {
			allowed = share
		}
	}
	consider(&t.own)
	for _, p := range t.peers {
		consider(&p.advert)
	}
	return allowed
}

// Step reports whether the table has changed and whether to send the Advert to
// every neighbour, and returns when to call it again.
func (t *Table) Step(now unit.Instant) (changed, send bool, next unit.Instant) {
	next = unit.Never
	sending := now < t.sendingUntil && t.Allowance() > 0
	if sending {
		next = t.sendingUntil
	}
	if changed = t.stale || sending != t.own.sending; changed {
		t.stale = false
		t.update(sending)
	}
	switch {
	case !t.unsent:
	case now < t.sendAfter:
		next = min(next, t.sendAfter)
	default:
		send, t.unsent, t.sendAfter = true, false, now.Add(leastGap)
	}
	return changed, send, next
}

func (t *Table) update(sending bool) {
	t.own = advert{version: t.own.version, sending: sending, near: min(t.Near(0), Whole), loads: t.loads}
	if sending {
		t.own.senders++
	}
	for _, p := range t.peers {
		if p.advert.sending {
			t.own.senders++
		}
	}
	if fields := t.own.appendFields(nil); !bytes.Equal(fields, t.fields) {
		t.own.version++
		t.fields, t.unsent = fields, t.fields != nil
	}
}
