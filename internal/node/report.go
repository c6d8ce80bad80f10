package node

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// Status describes the node as a whole.
func (n *Node) Status(now unit.Instant) api.Status {
	s := api.Status{
		Name: n.config.Name, ID: n.id.String(), Addresses: append([]netip.Prefix{}, n.config.Addresses...),
		Realtime: n.realtime, GuardUS: n.guard.Microseconds(), UptimeS: int64(now.Sub(n.started) / time.Second),
		Drops: n.drops.ByName(), Keys: n.fingerprints, Traffic: n.tap.Traffic(),
	}
	slotted := false
	for _, p := range n.ports {
		slotted = slotted || p.access() == config.AccessTDMA || p.signals() || p.access() == config.AccessCells
		s.Interfaces = append(s.Interfaces, api.Interface{Name: p.Name, Up: p.info.Up, Access: string(p.access()), Rate: p.rate(), MTU: p.longest})
		if p.cells != nil {
			s.Interfaces[p.id].Cell = p.cells.Describe()
		}
	}
	agree, disagree := 0, 0
	for _, peer := range n.neighbors.Peers() {
		if differs := n.difference(peer); differs != "" {
			i := &s.Interfaces[peer.ID.Port]
			i.Mismatches = append(i.Mismatches, api.Mismatch{Name: n.router.Name(peer.ID.Node), Differs: differs})
		}
		if !peer.Up {
			continue
		}
		s.Interfaces[peer.ID.Port].Neighbors++
		if n.ports[peer.ID.Port].table == nil {
			continue
		}
		s.ClockErrorUS = max(s.ClockErrorUS, n.clock.Offset(peer.ID).Abs().Microseconds())
		if n.link(peer.ID).inSync {
			agree++
		} else {
			disagree++
		}
	}
	s.Synced = !slotted || agree > 0 && disagree == 0
	return s
}

// Neighbors lists the links that work.
func (n *Node) Neighbors(now unit.Instant) []api.Neighbor {
	list := []api.Neighbor{}
	for _, peer := range n.neighbors.Peers() {
		if p := n.ports[peer.ID.Port]; peer.Up {
			list = append(list, api.Neighbor{
				Name: n.router.Name(peer.ID.Node), Interface: p.Name, Access: string(p.access()), Delivery: peer.Delivery,
				LastHeardMS: now.Sub(peer.Heard).Milliseconds(), QueuedBytes: n.link(peer.ID).queue(now).Backlog,
				Differs: n.difference(peer),
			})
		}
	}
	slices.SortStableFunc(list, func(a, b api.Neighbor) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Interface, b.Interface))
	})
	return list
}

// Nodes lists the reachable nodes, this one included.
func (n *Node) Nodes() []api.Node { return n.router.Nodes() }

// Reachable returns the number of nodes that Nodes lists.
func (n *Node) Reachable() int { return n.router.Reachable() }

// Routes lists the way to each prefix under a metric; "" is the default one.
func (n *Node) Routes(metric string) ([]api.Route, error) {
	routes, err := n.router.Routes(metric)
	n.addMeshHops(routes, metric)
	return routes, err
}

// Slots returns the frame of each slotted interface.
func (n *Node) Slots() []api.Frame {
	frames := []api.Frame{}
	for _, p := range n.ports {
		if p.table != nil {
			frames = append(frames, api.Frame{Interface: p.Name, SlotUS: timing.Slot.Microseconds(), Slots: p.table.Picture(n.router.Name)})
		}
		if p.cells != nil {
			p.cells.Paint(frames[len(frames)-1].Slots)
		}
	}
	return frames
}

// MeshTime reads the mesh clock.
func (n *Node) MeshTime(now unit.Instant) slots.Time { return n.clock.Clock().Read(now) }

// ID returns the node's ID, which is new at each start.
func (n *Node) ID() nodestate.ID { return n.id }
