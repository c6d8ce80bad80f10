package forward

import (
	"bytes"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// Groups is the part of a Snapshot that is about multicast and broadcast.
type Groups struct {
	Table *multicast.Table
	// Rate limits what the host sends to routed groups, and BroadcastRate what
	// it sends to all nodes or to link-local groups.
	Rate, BroadcastRate unit.Rate
}

const (
	// groupBurst is how far the host may run ahead of those rates.
	groupBurst = time.Second
	// leastCharge is what a shorter packet counts as, for its frames cost nearly as much.
	leastCharge = 200

	// The control plane gets a report of the host's in reportGap, in bursts of reportBurst.
	reportGap   = 10 * time.Millisecond
	reportBurst = 200
)

// HostReport is a packet of IGMP or MLD from the host.
type HostReport []byte

// Sourced says that the host sends to a group, whether that has members or not.
// While it keeps sending, this is repeated a few times a second.
type Sourced nodestate.Membership

// ToHost is an Order to hand the host an IP packet.
type ToHost []byte

func (HostReport) event() {}
func (Sourced) event()    {}

func (p ToHost) apply(_ unit.Instant, f *Forwarder) { f.io.Deliver(p) }

// groupState is what the data path keeps for groups.
type groupState struct {
	// number is that of the last packet that entered the mesh here.
	number            uint32
	routed, broadcast policer
	reportDebt        unit.Instant
	sources           recent[Sourced]
	seen              duplicates
	// due is when a receipt is next to be sent or given up on.
	due unit.Instant

	// Scratch space, reused for each packet.
	listed   []nodestate.ID
	branches []branch
	legs     []leg
	sharers  []*leg
	sections []section
}

// tidy lets go of what the last packets left, since no more may come. The scratch
// space would keep the queues of a neighbour that has gone.
func (g *groupState) tidy(now unit.Instant) {
	g.seen.expire(now)
	clear(g.legs[:cap(g.legs)])
	clear(g.sharers[:cap(g.sharers)])
	clear(g.sections[:cap(g.sections)])
	g.listed, g.branches = g.listed[:0], g.branches[:0]
}

// fromHost takes a packet of the host's for a group, or for all nodes.
func (f *Forwarder) fromHost(now unit.Instant, h ippacket.Header, scope multicast.Scope, packet []byte) {
	if ippacket.IsGroupManagement(h, packet) {
		f.hostReported(now, packet)
		return
	}
	if s := (Sourced{Group: h.Dst, Source: h.Src}); scope != multicast.Everyone && f.groups.sources.fresh(now, s) {
		f.notify(s)
	}
	members := f.snap.Groups.Table.Members(h.Dst, h.Src)
	if len(members) == 0 {
		f.drops.Add(DropNoMembers, 1)
		return
	}
	f.sendToGroup(now, h, scope, packet, members)
}

func (f *Forwarder) hostReported(now unit.Instant, packet []byte) {
	debt := &f.groups.reportDebt
	if debt.Sub(now) >= reportBurst*reportGap || !f.io.Notify(HostReport(bytes.Clone(packet))) {
		f.drops.Add(DropJoinRate, 1)
		return
	}
	*debt = max(*debt, now).Add(reportGap)
}

// withinGroupRate charges for a packet of the host's, or counts it as dropped.
func (f *Forwarder) withinGroupRate(now unit.Instant, scope multicast.Scope, size int) bool {
	limit, rate, reason := &f.groups.broadcast, f.snap.Groups.BroadcastRate, DropBroadcastRate
	if scope == multicast.Routed {
		limit, rate, reason = &f.groups.routed, f.snap.Groups.Rate, DropMulticastRate
	}
	if rate > 0 && limit.allow(now, max(size, leastCharge), rate, groupBurst) {
		return true
	}
	f.drops.Add(reason, 1)
	return false
}

// newGroupPacket numbers and classifies a packet that enters the mesh here.
// covered says that it belongs to a flow.
func (f *Forwarder) newGroupPacket(now unit.Instant, h ippacket.Header, packet []byte, covered bool) groupPacket {
	f.groups.number++
	return groupPacket{
		hopLimit: MaxHops, origin: f.self, class: f.classify(now, h, covered), number: f.groups.number, group: h.Dst, payload: packet,
	}
}

// deliverOnce hands the host a packet, unless it has had it.
func (f *Forwarder) deliverOnce(now unit.Instant, g groupPacket) {
	if f.firstCopy(now, g) {
		f.deliver(now, g.payload)
	}
}

// firstCopy reports whether a packet is sure to be new here, and counts it if not.
func (f *Forwarder) firstCopy(now unit.Instant, g groupPacket) bool {
	switch seen := &f.groups.seen; {
	case seen.fresh(now, g.origin, g.number):
		return true
	case seen.origins[g.origin] == nil:
		f.drops.Add(DropTooManySenders, 1)
	default:
		f.drops.Add(DropDuplicate, 1)
	}
	return false
}

// groupHash leaves out the ports, so that a group is one flow of a fair queue
// however many sockets send to it.
func (f *Forwarder) groupHash(origin nodestate.ID, group netip.Addr) uint32 {
	return ippacket.Header{Dst: group}.Hash(f.hashSeed ^ uint64(origin))
}
