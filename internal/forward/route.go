package forward

import (
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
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
	to := f.snap.owner(h.Dst)
	if to == 0 || to == f.self {
		f.drops.Add(DropNoRoute, 1)
		return
	}
	p := f.newPacket(len(packet))
	e := envelope(p.Data)
	copy(e.ip(), packet)
	e.setHopLimit(initialHopLimit)
	if flow := f.flows.admit(now, h, to, len(packet)); flow != nil {
		e.setFlow(flow.Key)
		f.queueReserved(now, p, flow)
		return
	}
	e.setDestination(to)
	f.queueBestEffort(now, p, h)
}

func (f *Forwarder) newPacket(ipSize int) *fq.Packet {
	p := f.pool.Get(ipOffset + ipSize)
	p.IPOffset = ipOffset
	return p
}

// relay takes an IP packet in its envelope from a neighbour.
func (f *Forwarder) relay(now unit.Instant, t linklayer.RecordType, value []byte) {
	if len(value) <= envelopeSize {
		f.drops.Add(DropMalformed, 1)
		return
	}
	p := f.newPacket(len(value) - envelopeSize)
	p.Data[0] = byte(t)
	copy(p.Data[1:], value)
	e := envelope(p.Data)
	e.setHopLimit(max(e.hopLimit(), 1) - 1)
	f.route(now, p)
}

// route delivers or queues a packet that has its envelope. A reserved packet
// whose flow does not go on from here, because it ends here or has broken, is
// treated as best effort.
func (f *Forwarder) route(now unit.Instant, p *fq.Packet) {
	e := envelope(p.Data)
	h, ok := ippacket.Parse(e.ip())
	if !ok {
		f.discard(p, DropBadPacket)
		return
	}
	var flow *flow
	if e.reserved() {
		if flow = f.flows.byKey[e.flow()]; flow == nil {
			e.setDestination(f.snap.owner(h.Dst))
		}
	}
	switch {
	case flow == nil && e.node() == f.self:
		f.io.Deliver(e.ip())
		f.pool.Put(p)
	case e.hopLimit() == 0:
		f.discard(p, DropHopLimit)
	case flow != nil:
		f.queueReserved(now, p, flow)
	default:
		f.queueBestEffort(now, p, h)
	}
}

func (f *Forwarder) queueBestEffort(now unit.Instant, p *fq.Packet, h ippacket.Header) {
	next, _ := f.snap.Routes.NextHop(envelope(p.Data).node(), 0)
	q := f.peers[next]
	if q == nil || !q.usable {
		f.discard(p, DropNoRoute)
		return
	}
	q.activity.Offered += len(p.Data)
	f.reports.active = true
	q.bulk.Push(now, p, h.Hash(f.hashSeed))
}

// reroute finds other ways for the best effort that waits for a dead link.
func (f *Forwarder) reroute(now unit.Instant, q *peer) {
	q.bulkHead.drain(func(p *fq.Packet) { f.route(now, p) })
	for q.bulk.Len() > 0 {
		if p := q.bulk.Pop(now); p != nil {
			f.route(now, p)
		}
	}
}
