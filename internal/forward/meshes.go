package forward

import (
	"net/netip"
	"slices"

	"github.com/meshd/meshd/internal/interest"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// Meshes is the part of a Snapshot that is about interest-driven meshes. Every
// node relays along them, whichever way its own host's packets go.
type Meshes struct {
	// ForGroups and ForUnicast say which of the host's packets ask for a mesh.
	ForGroups, ForUnicast bool
	Routes                map[interest.Target]interest.Route
	// Joined holds the host's memberships, sorted.
	Joined []nodestate.Membership
}

func (m *Meshes) joined(group, source netip.Addr) bool {
	_, all := slices.BinarySearchFunc(m.Joined, nodestate.Membership{Group: group}, nodestate.Membership.Compare)
	_, this := slices.BinarySearchFunc(m.Joined, nodestate.Membership{Group: group, Source: source}, nodestate.Membership.Compare)
	return all || this
}

// Wanted says that the host has packets for a mesh. While they keep coming it
// is repeated a few times a second.
type Wanted interest.Target

func (Wanted) event() {}

// wantMesh asks for a mesh for a packet of the host's, and reports whether it
// can take the packet yet. Meshes know only the default metric.
func (f *Forwarder) wantMesh(now unit.Instant, target interest.Target, c class) bool {
	if c.metric != qosroute.Airtime {
		return false
	}
	if f.wanted.fresh(now, Wanted(target)) {
		f.notify(Wanted(target))
	}
	return f.snap.Meshes.Routes[target].Ready
}

// enterGroup sends a packet of the host's by its group's mesh, or else to a list
// of the members. So none waits or is lost while the mesh is built.
func (f *Forwarder) enterGroup(now unit.Instant, g groupPacket, scope multicast.Scope, members []nodestate.ID) {
	target := interest.Target{Group: g.group}
	if !f.snap.Meshes.ForGroups || scope != multicast.Routed || !f.wantMesh(now, target, g.class) {
		f.sendToMembers(now, g, members, nil)
		return
	}
	f.groups.seen.fresh(now, g.origin, g.number) // it may come back while the mesh moves
	f.sendAlong(now, g, f.snap.Meshes.Routes[target].Links, 0)
}

// relayMeshed takes a group's packet with an empty list, which is to follow the
// mesh. from is nil if it was waiting for a link that has gone.
func (f *Forwarder) relayMeshed(now unit.Instant, g groupPacket, from *peer) {
	h, _ := ippacket.Parse(g.payload)
	if from != nil {
		if !f.firstCopy(now, g) {
			return
		}
		if f.snap.Meshes.joined(h.Dst, h.Src) {
			f.deliver(now, g.payload)
		}
	}
	if route := f.snap.Meshes.Routes[interest.Target{Group: g.group}]; from != nil && route.Core != 0 {
		f.sendAlong(now, g, route.Links, from.id.Node)
		return
	}
	// The mesh is broken here, and nothing says who has had the packet.
	f.sendToMembers(now, g, f.snap.Groups.Table.Members(h.Dst, h.Src), nil)
}

// sendAlong passes a packet to the links of its mesh, but not back to a node.
func (f *Forwarder) sendAlong(now unit.Instant, g groupPacket, links []Neighbor, back nodestate.ID) {
	branches := f.groups.branches[:0]
	for _, next := range links {
		if next.Node != back {
			branches = slices.Grow(branches, 1)[:len(branches)+1]
			last := &branches[len(branches)-1]
			*last = branch{next, last.members[:0]}
		}
	}
	if f.groups.branches = branches; g.hopLimit == 0 {
		f.drops.Add(DropHopLimit, len(branches))
		return
	}
	f.fanOut(now, g, branches)
}

// meshedBit, in an envelope's priority, has a packet follow its destination's mesh.
const meshedBit = 1 << 7

// enterUnicast marks a packet of the host's for a mesh, if it is to take one.
func (f *Forwarder) enterUnicast(now unit.Instant, e envelope) {
	if f.snap.Meshes.ForUnicast && f.wantMesh(now, interest.Target{Node: e.node()}, e.class()) {
		e[priorityOffset] |= meshedBit
	}
}

// nextHop returns the way of best effort. A packet whose mesh is broken leaves it
// for good, since the mesh and the tables are free of loops only each by itself.
func (f *Forwarder) nextHop(e envelope) (Neighbor, bool) {
	if e[priorityOffset]&meshedBit != 0 {
		if next := f.snap.Meshes.Routes[interest.Target{Node: e.node()}].Next; f.carrier(next) != nil {
			return next, true
		}
		e[priorityOffset] &^= meshedBit
	}
	return f.snap.Routes.NextHop(e.node(), e.class().metric)
}
