package node

import (
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// groups is what the node knows of multicast.
type groups struct {
	local   *multicast.Local
	senders multicast.Senders
	// missed is how many of the host's reports had been dropped at the last step.
	missed uint64
	// table was made from view.
	table *multicast.Table
	view  *routing.View
}

// groupTable returns the other nodes' memberships under the current routes.
func (n *Node) groupTable() *multicast.Table {
	if g, view := &n.groups, n.router.View(); view != g.view {
		g.table, g.view = multicast.NewTable(n.id, view.States()), view
	}
	return n.groups.table
}

func (n *Node) groupSnapshot() forward.Groups {
	return forward.Groups{Table: n.groupTable(), Rate: n.config.MulticastRate, BroadcastRate: n.config.BroadcastRate}
}

func (n *Node) hostReported(now unit.Instant, packet forward.HostReport) {
	refused, err := n.groups.local.Report(packet)
	if err != nil {
		n.drops.Add(forward.DropBadPacket, 1)
	}
	if refused > 0 {
		n.drops.Add(forward.DropTooManyGroups, refused)
		n.warn(now, "this host has joined too many groups; the latest get no packets", "", "most", nodestate.MaxGroups)
	}
}

func (n *Node) stepGroups(now unit.Instant) unit.Instant {
	g := &n.groups
	if missed := n.drops.Load(forward.DropJoinRate); missed != g.missed {
		g.missed = missed
		g.local.Missed()
	}
	out := g.local.Step(now)
	for _, query := range out.Queries {
		n.outbox.orders = append(n.outbox.orders, forward.ToHost(query))
	}
	if out.Changed {
		if err := n.router.SetGroups(now, g.local.Groups()); err != nil {
			n.warn(now, "this node's groups are not announced", "", "reason", err)
		}
	}
	return out.Next
}
