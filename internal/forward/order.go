package forward

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// An Order comes from the control plane: a *Snapshot, Message, Datagram, SetKeys or Forget.
type Order interface {
	apply(now unit.Instant, f *Forwarder)
}

// Apply carries out an order.
func (f *Forwarder) Apply(now unit.Instant, o Order) { o.apply(now, f) }

// A Message is a control record to be sent ahead of best effort. If To.Node is
// zero it is broadcast on To.Port. A beacon or a slot table
// replaces one that is still waiting.
type Message struct {
	To   Neighbor
	Type linklayer.RecordType
	Body []byte
}

// controlLimit bounds the bytes of control records that wait for one neighbour
// or one port's broadcasts. It leaves room for the node states of a large mesh.
const controlLimit = 256 << 10

func (m Message) apply(now unit.Instant, f *Forwarder) {
	p := f.ports[m.To.Port]
	to := &p.broadcasts
	switch {
	case m.Type == RecordBeacon:
		to = &p.beacon
	case m.Type == RecordTable && m.To.Node == 0:
		to = &p.advert
	case m.To.Node != 0:
		peer := f.peers[m.To]
		if peer == nil {
			f.drops.Add(DropLinkDown, 1)
			return
		}
		if to = &peer.control; to.empty() {
			peer.replyAt = now.Add(time.Duration(f.random.Int64N(int64(len(p.peers)) * int64(replySpread))))
		}
	}
	since := now
	if m.Type == RecordBeacon || m.Type == RecordTable {
		since = min(to.since(), now) // a replacement keeps its place among the lanes
		to.dropUnsent(m.Type, &f.pool)
	}
	if to.bytes()+len(m.Body) > controlLimit {
		f.drops.Add(DropQueueFull, 1)
		return
	}
	record := f.pool.Get(1 + len(m.Body))
	record.Data[0] = byte(m.Type)
	copy(record.Data[1:], m.Body)
	if m.Type == RecordProbe { // it must not wait behind node states, or the link would seem dead
		record.Enqueued = min(to.since(), now)
		to.queue.PushFront(record)
		return
	}
	record.Enqueued = since
	to.queue.Push(record)
	if m.Type != RecordRouting {
		to.putLast(RecordRouting) // node states come in bulk, and others have copies
	}
}

// SetKeys replaces the key ring of every port, and costs no packet. The first key
// seals, and all are accepted. It must not be empty.
type SetKeys linklayer.KeyRing

func (keys SetKeys) apply(_ unit.Instant, f *Forwarder) {
	for _, p := range f.ports {
		p.endpoint.SetKeys(linklayer.KeyRing(keys))
	}
}

// Forget drops all state about a neighbour. It must prove itself anew.
type Forget Neighbor

func (n Forget) apply(now unit.Instant, f *Forwarder) {
	p := f.ports[n.Port]
	p.endpoint.Forget(linklayer.PeerID{Node: n.Node, Port: n.PeerPort})
	gone := f.peers[Neighbor(n)]
	if gone == nil {
		return
	}
	delete(f.peers, gone.id)
	p.peers = slices.DeleteFunc(p.peers, func(q *peer) bool { return q == gone })
	f.flows.update(now, f)
	f.reroute(now, gone)
	gone.control.drain(f.pool.Put)
}

// expirePeers forgets the neighbours whose sessions have lapsed. The control plane
// cannot do that for one that proved itself and then sent no beacon.
func (f *Forwarder) expirePeers(now unit.Instant, p *port) {
	for _, id := range p.endpoint.Expire(now) {
		Forget{Port: uint8(p.id), Node: id.Node, PeerPort: id.Port}.apply(now, f)
	}
}

func (s *Snapshot) apply(now unit.Instant, f *Forwarder) {
	f.snap = s
	f.meters.update(s.Exits)
	f.groups.tidy(now)
	for i, p := range f.ports {
		p.Port = &s.Ports[i]
		f.expirePeers(now, p)
		if !p.Up {
			p.beacon.drain(f.pool.Put)
			p.broadcasts.drain(f.pool.Put)
			p.advert.drain(f.pool.Put)
		}
		for _, q := range p.peers {
			q.Link, q.usable = s.Links[q.id]
			q.crowded = p.crowded()
			q.bulk.setLimits(f.queueLimits(p, q.Link))
		}
	}
	f.flows.update(now, f)
	for _, p := range f.ports {
		for _, q := range p.peers {
			if !q.usable {
				f.reroute(now, q)
			}
		}
	}
}
