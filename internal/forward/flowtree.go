package forward

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// In a flow to a group, the payload of the reserved envelope is
//
//	treeMark(1) number(4) branches(8) IP packet
//
// The number is the one that the packet has as best effort. Each member has a
// bit in branches, and a fork shares the bits out among its copies. So no member
// gets two, even while the nodes disagree on the tree.
const (
	// treeMark is neither the start of an IP packet nor a record that a wormhole carries.
	treeMark = 0
	// TreeOverhead is what such a packet costs beyond PacketOverhead.
	TreeOverhead = 1 + 4 + MaxBranches/8
	// MaxBranches is the most members that one flow serves.
	MaxBranches = 64

	// treeMemory is how long a node knows the members of a tree that it has left.
	// It outlasts the packets that are sent before the source hears of a break.
	treeMemory = 5 * time.Second
)

// A Branch is the part of a flow that serves one member of a group.
type Branch struct {
	// Bit is below MaxBranches.
	Bit    uint8
	Member nodestate.ID
}

// branchSet has the bits of some branches.
type branchSet uint64

// flowTree is what this node has of a flow to a group.
type flowTree struct {
	// gate polices and numbers the packets at the source. It queues none.
	gate  flow
	links []*flow
	// members keeps those of branches that have gone, for their last packets.
	members [MaxBranches]nodestate.ID
	// forgetAt is zero while the snapshot has the tree.
	forgetAt unit.Instant
}

// learn notes the members of branches, and returns their bits.
func (t *flowTree) learn(branches ...Branch) (set branchSet) {
	for _, b := range branches {
		t.members[b.Bit], set = b.Member, set|1<<b.Bit
	}
	t.forgetAt = 0
	return set
}

// link returns the queue towards a neighbour, or nil. t may be nil.
func (t *flowTree) link(next Neighbor) *flow {
	if t == nil {
		return nil
	}
	if i := slices.IndexFunc(t.links, func(fl *flow) bool { return fl.Next == next }); i >= 0 {
		return t.links[i]
	}
	return nil
}

// appendMembers appends those of a set, and 0 for any that this node does not know.
func (t *flowTree) appendMembers(ids []nodestate.ID, set branchSet) []nodestate.ID {
	for ; set != 0; set &= set - 1 {
		ids = append(ids, t.members[bits.TrailingZeros64(uint64(set))])
	}
	return ids
}

// A treePacket is what all copies of a group's reserved packet have in common.
type treePacket struct {
	groupPacket
	key FlowKey
	// count is its number within the flow.
	count uint16
	born  unit.Instant
}

func (t treePacket) copyFor(pool *fq.Pool, branches branchSet) *fq.Packet {
	p := pool.Get(payloadOffset + TreeOverhead + len(t.payload) + trailerSize)
	p.IPOffset, p.Born = payloadOffset+TreeOverhead, t.born
	head := binary.BigEndian.AppendUint32(append(p.Data[:payloadOffset], treeMark), t.number)
	binary.BigEndian.AppendUint64(head, uint64(branches))
	copy(p.Data[p.IPOffset:], t.payload)
	e := envelope(p.Data)
	e.setHopLimit(t.hopLimit)
	e.setFlow(t.key, t.count)
	return p
}

// sendToGroup takes a packet of the host's for a group that has members.
func (f *Forwarder) sendToGroup(now unit.Instant, h ippacket.Header, scope multicast.Scope, packet []byte, members []nodestate.ID) {
	gate, verdict := f.flows.police(now, h, toGroup, len(packet))
	if verdict != withinRate && !f.withinGroupRate(now, scope, len(packet)) {
		return
	}
	g := f.newGroupPacket(now, h, packet, verdict != noFlow)
	switch verdict {
	case withinRate:
		f.enterTree(now, f.flows.trees[gate.Key], g, members)
	case withinBurst:
		g.class.priority = config.Highest
		fallthrough
	default:
		f.enterGroup(now, g, scope, members)
	}
}

// enterTree sends a packet along the branches, and as best effort to the members without one.
func (f *Forwarder) enterTree(now unit.Instant, t *flowTree, g groupPacket, members []nodestate.ID) {
	const all = ^branchSet(0)
	served := all &^ f.splitTree(now, t, treePacket{g, t.gate.Key, t.gate.number, now}, all)
	t.gate.number++
	var room [MaxBranches]nodestate.ID
	reached, others := t.appendMembers(room[:0], served), f.groups.listed[:0]
	for _, id := range members {
		if !slices.Contains(reached, id) {
			others = append(others, id)
		}
	}
	if f.groups.listed = others; len(others) > 0 && f.withinGroupRate(now, multicast.Routed, len(g.payload)) {
		f.sendToMembers(now, g, others, nil)
	}
}

// splitTree queues a copy for each link that some of the branches take, and
// returns those that take none.
func (f *Forwarder) splitTree(now unit.Instant, t *flowTree, p treePacket, branches branchSet) branchSet {
	for _, fl := range t.links {
		if these := branches & fl.branches; these != 0 && p.hopLimit > 0 {
			f.queueReserved(now, p.copyFor(&f.pool, these), fl)
			branches &^= these
		}
	}
	return branches
}

// routeTree sends a group's reserved packet on. Where a branch ends here, or has
// broken, it goes to that member as best effort, ahead of other traffic.
func (f *Forwarder) routeTree(now unit.Instant, p *fq.Packet) {
	defer f.pool.Put(p)
	e := envelope(p.Data)
	value, t := e.payload(), f.flows.trees[e.flow()]
	h, ok := ippacket.Parse(value[min(TreeOverhead, len(value)):])
	switch {
	case !ok:
		f.drops.Add(DropMalformed, 1)
		return
	case t == nil:
		f.drops.Add(DropNoRoute, 1)
		return
	}
	g := groupPacket{
		hopLimit: e.hopLimit(), origin: e.node(), number: binary.BigEndian.Uint32(value[1:]),
		class: class{priority: config.High}, group: h.Dst, payload: value[TreeOverhead:],
	}
	branches := branchSet(binary.BigEndian.Uint64(value[1+4:]))
	rest := f.splitTree(now, t, treePacket{g, e.flow(), e.number(), p.Born}, branches)
	if rest != branches {
		f.tapGroup(now, g)
	}
	if rest == 0 {
		return
	}
	if f.groups.listed = t.appendMembers(f.groups.listed[:0], rest); slices.Contains(f.groups.listed, f.self) {
		f.meters.arrived(now, e.flow(), e.number(), now.Sub(p.Born))
	}
	f.sendToMembers(now, g, f.groups.listed, nil)
}
