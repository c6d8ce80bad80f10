package node

import (
	"net/netip"
	"slices"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/interest"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// meshes is the node's part in interest-driven meshes. It takes that part whatever
// its config says, so nodes with different settings work together.
type meshes struct {
	table *interest.Table
	// What the table was last told, and the view from which the links came.
	links  []interest.Link
	view   *routing.View
	joined []nodestate.Membership
	// routes is shared with snapshots, so it is replaced and never changed.
	routes map[interest.Target]interest.Route
}

func (n *Node) meshSnapshot() forward.Meshes {
	return forward.Meshes{
		ForGroups: n.config.Multicast == config.MulticastMesh, ForUnicast: n.config.Unicast == config.UnicastMesh,
		Routes: n.meshes.routes, Joined: n.meshes.joined,
	}
}

func (n *Node) stepMeshes(now unit.Instant) unit.Instant {
	m := &n.meshes
	n.updateMeshLinks(now)
	n.updateMeshGroups(now)
	out, next := m.table.Step(now)
	for _, msg := range out.Messages {
		n.outbox.send(msg.To, forward.RecordInterest, msg.Body)
	}
	if out.Refused > 0 {
		n.drops.Add(forward.DropTooManyMeshes, out.Refused)
	}
	if out.Changed {
		m.routes, n.outbox.stale = make(map[interest.Target]interest.Route), true
		for _, r := range m.table.Routes() {
			m.routes[r.Target] = r
		}
	}
	return next
}

// updateMeshLinks takes the links and their costs from the routes, where
// they are already damped. Wormholes are left out: they carry no control records.
func (n *Node) updateMeshLinks(now unit.Instant) {
	m, view := &n.meshes, n.router.View()
	if view == m.view && !n.outbox.stale {
		return
	}
	var links []interest.Link
	for id, cost := range view.Links() {
		if peer := n.neighbors.Peer(id); peer != nil && peer.Up {
			links = append(links, interest.Link{To: id, Cost: cost})
		}
	}
	if m.view = view; !slices.Equal(links, m.links) {
		m.links = links
		m.table.SetLinks(now, links)
	}
}

func (n *Node) updateMeshGroups(now unit.Instant) {
	joined := n.groups.local.Groups()
	if slices.Equal(joined, n.meshes.joined) {
		return
	}
	var groups []netip.Addr
	for _, m := range joined {
		groups = append(groups, m.Group)
	}
	n.meshes.joined, n.outbox.stale = joined, true
	n.meshes.table.SetGroups(now, groups)
}
