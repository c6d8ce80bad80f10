package node

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// snapshotAge is the longest between two snapshots, since the data path does
// its housekeeping when it gets one.
const snapshotAge = 5 * time.Second

// outbox gathers what a Step gives out.
type outbox struct {
	orders  []forward.Order
	answers []Answer
	// stale is set when the data path needs a new snapshot.
	stale bool

	// What was last given out.
	snapshotAt unit.Instant
	view       *routing.View
	routes     []netip.Prefix
}

func (o *outbox) send(to forward.Neighbor, t linklayer.RecordType, body []byte) {
	o.orders = append(o.orders, forward.Message{To: to, Type: t, Body: body})
}

func (n *Node) flush(now, next unit.Instant) Output {
	o, view := &n.outbox, n.router.View()
	out := Output{Orders: o.orders, Answers: o.answers, Next: next}
	if o.stale || view != o.view || now.Sub(o.snapshotAt) > snapshotAge {
		out.Orders = slices.Insert(out.Orders, 0, forward.Order(n.snapshot()))
		o.snapshotAt = now
	}
	if view != o.view && !slices.Equal(view.Prefixes(), o.routes) {
		o.routes = view.Prefixes()
		out.RoutesChanged, out.Routes = true, o.routes
	}
	o.orders, o.answers, o.stale, o.view = nil, nil, false, view
	return out
}

func (n *Node) snapshot() *forward.Snapshot {
	s := &forward.Snapshot{
		Routes: n.router.View(), Clock: n.clock.Clock(), Timing: timing, Guard: n.guard,
		Links: make(map[forward.Neighbor]forward.Link), Flows: n.flows.Sending(),
	}
	for _, p := range n.ports {
		fp := forward.Port{Up: p.info.Up, MTU: p.info.MTU, Rate: p.rate(), Slotted: p.table != nil}
		if p.table != nil {
			fp.Quiet, fp.Leased, fp.Wary = p.table.Quiet(), p.table.Leased(), p.table.Wary()
		}
		s.Ports = append(s.Ports, fp)
	}
	for _, peer := range n.neighbors.Peers() {
		if !peer.Up {
			continue
		}
		var l forward.Link
		if table := n.ports[peer.ID.Port].table; table != nil {
			l = table.Link(end(peer.ID))
			l.Paused = peer.Suspect
		}
		s.Links[peer.ID] = l
		// Broadcasts must reach every neighbour, so the smallest MTU holds for the port.
		if fp, mtu := &s.Ports[peer.ID.Port], n.link(peer.ID).mtu; mtu > 0 {
			fp.MTU = min(fp.MTU, mtu)
		}
	}
	return s
}
