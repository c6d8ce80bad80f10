package forward

import (
	"bytes"
	"time"

	"github.com/meshd/meshd/internal/capture"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// Packet takes an IP packet from the local host, and copies it.
func (f *Forwarder) Packet(now unit.Instant, packet []byte) {
	h, ok := ippacket.Parse(packet)
	if !ok {
		f.drops.Add(DropBadPacket, 1)
		return
	}
	f.tap.See(now, capture.Sent, packet)
	if scope := f.snap.Groups.Table.Scope(h.Dst); scope != multicast.Unicast {
		f.fromHost(now, h, scope, packet)
		return
	}
	to := f.snap.owner(h.Dst)
	if to == 0 || to == f.self {
		f.drops.Add(DropNoRoute, 1)
		f.unreachable(now, packet)
		return
	}
	flow, verdict := f.flows.police(now, h, to, len(packet))
	c := f.classify(now, h, verdict != noFlow)
	if verdict == withinRate {
		f.enter(now, flow, packet)
		return
	}
	if verdict == withinBurst {
		c.priority = config.Highest
	}
	p := f.wrap(packet, 0)
	envelope(p.Data).address(recordPacket, to, c)
	f.enterUnicast(now, envelope(p.Data))
	f.queueBestEffort(now, p, h.Hash(f.hashSeed), nil)
}

// wrap copies a payload into a packet with room for an envelope and a trailer.
func (f *Forwarder) wrap(payload []byte, trailer int) *fq.Packet {
	p := f.pool.Get(payloadOffset + len(payload) + trailer)
	p.IPOffset = payloadOffset
	copy(p.Data[payloadOffset:], payload)
	envelope(p.Data).setHopLimit(MaxHops)
	return p
}

// relay takes a record in an envelope from a neighbour, or out of a wormhole.
// It was sent transit ago.
func (f *Forwarder) relay(now unit.Instant, from *peer, transit time.Duration, t linklayer.RecordType, value []byte) {
	if len(value) <= envelopeSize+trailerSize {
		f.drops.Add(DropMalformed, 1)
		return
	}
	if t == recordPacket && destination(value) == f.self { // it needs no buffer
		f.deliver(now, value[envelopeSize:])
		return
	}
	p := f.pool.Get(1 + len(value))
	p.IPOffset, p.Data[0] = payloadOffset, byte(t)
	copy(p.Data[1:], value)
	e := envelope(p.Data)
	e.setHopLimit(max(e.hopLimit(), 1) - 1)
	if t == recordFlowPacket {
		p.Born = now.Add(-transit - e.age())
		f.routeReserved(now, p)
	} else {
		f.route(now, p, from)
	}
}

// deliver hands the host a packet that has crossed the mesh.
func (f *Forwarder) deliver(now unit.Instant, packet []byte) {
	if _, isIP := ippacket.Parse(packet); isIP {
		f.tap.See(now, capture.Received, packet)
		f.io.Deliver(packet)
	} else {
		f.drops.Add(DropBadPacket, 1)
	}
}

// routeReserved sends a packet on along its flow. If that ends here, or has
// broken, the packet goes on as best effort, ahead of other traffic.
func (f *Forwarder) routeReserved(now unit.Instant, p *fq.Packet) {
	e := envelope(p.Data)
	if e.payload()[0] == treeMark {
		f.routeTree(now, p)
		return
	}
	if flow := f.flows.byKey[e.flow()]; flow != nil && e.hopLimit() > 0 {
		f.tapReserved(now, e.payload())
		f.queueReserved(now, p, flow)
		return
	}
	f.meters.arrived(now, e.flow(), e.number(), now.Sub(p.Born))
	payload := e.payload()
	switch t := linklayer.RecordType(payload[0]); t { // no IP packet starts as these do
	case recordPacket, recordDatagram:
		f.relay(now, nil, 0, t, payload[1:])
		f.pool.Put(p)
		return
	case recordGroup:
		f.routeGroup(now, payload[1:], nil)
		f.pool.Put(p)
		return
	}
	h, _ := ippacket.Parse(payload)
	p.Data = p.Data[:len(p.Data)-trailerSize]
	e.address(recordPacket, f.snap.owner(h.Dst), class{priority: config.High})
	f.route(now, p, nil)
}

// route delivers or queues best effort. from is the neighbour that sent it, if known.
func (f *Forwarder) route(now unit.Instant, p *fq.Packet, from *peer) {
	e := envelope(p.Data)
	h, isIP := ippacket.Parse(e.payload())
	arrived := e.node() == f.self
	switch {
	case e.kind() == recordGroup:
		f.routeGroup(now, p.Data[1:], from)
		f.pool.Put(p)
	case e.kind() == recordSharedGroup:
		f.unshare(now, p.Data[1:])
		f.pool.Put(p)
	case e.kind() == recordDatagram && (arrived || e.hopLimit() == 0):
		f.notify(Datagram{To: e.node(), Metric: e.class().metric, HopLimit: e.hopLimit(), Body: bytes.Clone(e.payload())})
		f.pool.Put(p)
	case e.kind() == recordDatagram:
		f.queueBestEffort(now, p, 0, from)
	case !isIP:
		f.discard(p, DropBadPacket)
	case arrived:
		f.deliver(now, e.payload())
		f.pool.Put(p)
	case e.hopLimit() == 0:
		f.looped(now, e)
		f.discard(p, DropHopLimit)
	default:
		f.tap.See(now, capture.Relayed, e.payload())
		f.queueBestEffort(now, p, h.Hash(f.hashSeed), from)
	}
}

func (f *Forwarder) queueBestEffort(now unit.Instant, p *fq.Packet, hash uint32, from *peer) {
	e := envelope(p.Data)
	next, ok := f.nextHop(e)
	if from != nil && from.id.Node == next.Node {
		f.looped(now, e)
	}
	if f.queueFor(now, p, hash, next) {
		return
	}
	if !ok && e.kind() == recordPacket {
		f.unreachable(now, e.payload())
	}
	f.discard(p, DropNoRoute)
}

// carrier returns the peer that takes a link's best effort, or nil.
func (f *Forwarder) carrier(next Neighbor) *peer {
	q := f.peers[next]
	if q != nil && q.Instead.Node != 0 {
		q = f.peers[q.Instead]
	}
	if q == nil || !q.usable {
		return nil
	}
	return q
}

// queueFor queues best effort for a link or a wormhole, and reports whether there is one.
func (f *Forwarder) queueFor(now unit.Instant, p *fq.Packet, hash uint32, next Neighbor) bool {
	switch q := f.carrier(next); {
	case q != nil:
		q.activity.Offered += len(p.Data)
		f.reports.active = true
		q.bulk.push(now, p, hash)
	case f.flows.wormholes[next] != nil:
		f.flows.wormholes[next].feed.push(now, p, hash)
	default:
		return false
	}
	return true
}

// reroute finds other ways for the best effort that waits for a dead link.
func (f *Forwarder) reroute(now unit.Instant, q *peer) {
	again := func(p *fq.Packet) { f.route(now, p, nil) }
	q.late.drain(func(p *fq.Packet) { f.routeReserved(now, p) })
	q.bulkHead.drain(again)
	q.bulk.drain(now, again)
	q.shared.drain(f.pool.Put) // each receiver's copy waits for a receipt
	for q.sharing.unconfirmed.Len() > 0 {
		again(q.sharing.unconfirmed.Pop())
	}
}
