package forward

import (
	"slices"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A branch is a next hop of a group's packet, and the members that it is to reach.
type branch struct {
	next    Neighbor
	members []nodestate.ID
}

// routeGroup takes the value of a recordGroup. from is the neighbour that sent it, if known.
func (f *Forwarder) routeGroup(now unit.Instant, value []byte, from *peer) {
	r := wire.NewReader(value)
	g := readGroupHead(r)
	f.groups.listed = readList(r, f.groups.listed[:0])
	if !g.readPayload(r) {
		f.drops.Add(DropMalformed, 1)
		return
	}
	f.relayGroup(now, g, f.groups.listed, from)
}

// relayGroup takes a packet that has come for some members, however it came.
func (f *Forwarder) relayGroup(now unit.Instant, g groupPacket, members []nodestate.ID, from *peer) {
	g.hopLimit = max(g.hopLimit, 1) - 1
	if len(members) == 0 {
		f.relayMeshed(now, g, from)
		return
	}
	f.sendToMembers(now, g, members, from)
}

// sendToMembers splits a list along the routes. The parts have no member in
// common, so even routes that disagree make no second copy for anyone.
func (f *Forwarder) sendToMembers(now unit.Instant, g groupPacket, members []nodestate.ID, from *peer) {
	branches := f.groups.branches[:0]
	for _, id := range members {
		next, ok := f.snap.Routes.NextHop(id, g.class.metric)
		switch {
		case id == f.self:
			f.deliverOnce(now, g)
		case !ok:
			f.drops.Add(DropNoRoute, 1)
		case g.hopLimit == 0:
			f.loopedTo(now, id, g.class.metric)
			f.drops.Add(DropHopLimit, 1)
		default:
			if from != nil && from.id.Node == next.Node {
				f.loopedTo(now, id, g.class.metric)
			}
			branches = addToBranch(branches, next, id)
		}
	}
	f.groups.branches = branches
	f.fanOut(now, g, branches)
}

// addToBranch reuses the lists that lie beyond the length of branches. A
// neighbour whose list is full gets a second branch.
func addToBranch(branches []branch, next Neighbor, id nodestate.ID) []branch {
	i := slices.IndexFunc(branches, func(b branch) bool { return b.next == next && len(b.members) < maxListed })
	if i < 0 {
		i = len(branches)
		branches = slices.Grow(branches, 1)[:i+1]
		branches[i] = branch{next, branches[i].members[:0]}
	}
	branches[i].members = append(branches[i].members, id)
	return branches
}
