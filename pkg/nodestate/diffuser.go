package nodestate

import (
	"bytes"
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// The TLV types of a message.
const (
	typeState   = 1 // a record that is being flooded
	typeFetched = 2 // a record sent in a repair
	typeSummary = 3 // hashes of the sender's table, which start a repair
	typeOffer   = 4 // the versions held where the hashes differ
	typeWant    = 5 // the IDs to send
)

// A Message is to be sent on a port and given to the receivers' [Diffuser.Receive].
type Message struct {
	Port uint8
	// To is the receiver. If its Node is zero, the message is a broadcast.
	To   Neighbor
	Body []byte
}

// A Diffuser keeps one node's [Table] in step with those of its neighbours.
// Call Step after any other method, and again at the time that it returns.
type Diffuser struct {
	table  *Table
	random *rand.Rand
	// own is this node's state with all of its links.
	own *State
	// denied holds the nodes announced as unheard, and until when.
	denied map[ID]unit.Instant
	// stale is set when own has to be announced again.
	stale bool
	// peers follows the links of this node's own state.
	peers []*peer
	// ports holds the broadcast queue of each port that has had one.
	ports []*outbox
	flood flood
	pull  pull
	// recent holds the digests that this node had lately.
	recent []pastDigest
	// wake is the earliest time at which Step can have work.
	wake unit.Instant
}

// A peer is a neighbour on one link.
type peer struct {
	outbox
	kind LinkKind
	// informed is set once the neighbour is known to hold our table or to be
	// fetching it. Until then, what we fetch ourselves is not passed to it.
	informed bool
	repair   repair
}

// NewDiffuser returns a Diffuser whose table holds only the node's own state.
// It fails if that state is impossible.
func NewDiffuser(now unit.Instant, own State, random *rand.Rand) (*Diffuser, error) {
	d := &Diffuser{table: newTable(own.ID), random: random, denied: map[ID]unit.Instant{},
		flood: flood{byID: map[ID]*relay{}, gather: now - 1, hasteUntil: now}}
	if err := d.Announce(now, own); err != nil {
		return nil, err
	}
	d.table.Survey(now)
	return d, nil
}

// Table returns the table that the Diffuser fills.
func (d *Diffuser) Table() *Table { return d.table }

func (d *Diffuser) followLinks(now unit.Instant, links []Link) {
	peers := make([]*peer, len(links))
	for i, l := range links {
		p := d.peer(l.Neighbor())
		if p == nil {
			p = &peer{outbox: outbox{to: l.Neighbor(), ready: now}, repair: repair{due: unit.Never, allowed: now, afterLoop: now}}
			// A node that was already reachable has been getting the same floods.
			if _, p.informed = d.table.Hops(l.Peer); !p.informed {
				p.repair.due = now.Add(d.jitter(greetDelay))
			}
		}
		p.kind, peers[i] = l.Kind, p
	}
	if d.peers = peers; !slices.Contains(peers, d.pull.from) {
		d.pull.from = nil
	}
}

func (d *Diffuser) peer(n Neighbor) *peer {
	i, ok := slices.BinarySearchFunc(d.peers, n, func(p *peer, n Neighbor) int { return p.to.Compare(n) })
	if !ok {
		return nil
	}
	return d.peers[i]
}

// Receive takes a neighbour's message, which it does not keep. A bad part is
// dropped and the first error returned; the other parts still count.
func (d *Diffuser) Receive(now unit.Instant, from Neighbor, message []byte) error {
	d.wake = now
	var first error
	err := eachTLV(message, func(typ uint8, r *wire.Reader) {
		first = cmp.Or(first, d.receivePart(now, from, typ, r))
	})
	if d.stale {
		d.stale = false
		first = cmp.Or(first, d.correct(now))
	}
	return cmp.Or(first, err)
}

func (d *Diffuser) receivePart(now unit.Instant, from Neighbor, typ uint8, r *wire.Reader) error {
	if typ == typeState || typ == typeFetched {
		rec := readRecord(r, now)
		if r.Err() != nil {
			return r.Err()
		}
		return d.receiveRecord(now, from, rec, typ == typeFetched)
	}
	// The neighbour may have seen the link come up first. It will ask again.
	p := d.peer(from)
	if p == nil {
		return nil
	}
	switch typ {
	case typeSummary:
		d.answerSummary(p, r)
	case typeOffer:
		if len(p.parts) >= maxParts {
			return ErrBacklog
		}
		d.answerOffer(now, p, r)
	case typeWant:
		d.answerWant(p, r)
	}
	return r.Err()
}

func (d *Diffuser) receiveRecord(now unit.Instant, from Neighbor, rec record, fetched bool) error {
	held := d.table.entries[rec.id]
	if held != nil && rec.version.compare(held.version) <= 0 {
		if rec.version == held.version {
			d.flood.overheard(rec.id, from.Node)
		} else if p := d.peer(from); p != nil && fetched && rec.version.major < held.version.major {
			p.add(rec.id, typeFetched)
		}
		return nil
	}
	if rec.id == d.table.self {
		return fmt.Errorf("%w: another node uses this node's ID %v", ErrImpossible, rec.id)
	}
	rec.body = bytes.Clone(rec.body)
	if err := d.accept(now, rec, from.Node, fetched); err != nil {
		return fmt.Errorf("state of node %v: %w", rec.id, err)
	}
	d.stale = d.stale || d.misinferred(d.table.State(rec.id))
	if p := d.peer(from); p != nil && fetched {
		p.repair.backoff = 0
		d.pull.progress(now, p)
	}
	return nil
}

// accept stores a newer record and arranges to pass it on.
func (d *Diffuser) accept(now unit.Instant, rec record, from ID, fetched bool) error {
	state, err := decodeBody(rec.id, rec.body)
	if err != nil {
		return err
	}
	var old entry
	if held := d.table.entries[rec.id]; held != nil {
		old = *held
	}
	e, err := d.table.install(rec, state)
	if err != nil {
		return err
	}
	rel := relay{id: rec.id, holders: []ID{from}, fetched: fetched}
	if old.state != nil {
		rel.urgent = old.hops >= 0 && e.state.withdraws(old.state)
		rel.minor = !rel.urgent && old.version.major == rec.version.major
	}
	d.noteDigest(now)
	d.schedule(now, rel)
	d.wake = now
	return nil
}

// Step returns the messages to send now and the time at which to call it again.
func (d *Diffuser) Step(now unit.Instant) (out []Message, next unit.Instant) {
	if now >= d.wake {
		d.wake = min(d.stepFlood(now), d.stepRepair(now))
		for _, o := range d.ports {
			out = d.drain(now, o, out)
		}
		for _, p := range d.peers {
			out = d.drain(now, &p.outbox, out)
		}
	}
	return out, min(d.wake, d.table.expire(now))
}

// jitter returns a time from half of mean to one and a half times it.
func (d *Diffuser) jitter(mean time.Duration) time.Duration {
	return mean/2 + time.Duration(d.random.Int64N(int64(mean)))
}
