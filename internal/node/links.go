package node

import (
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// link is what the node itself keeps about a neighbour.
type link struct {
	// sameFrame is set if both ends have one access method and slot timing.
	sameFrame bool
	// up and inSync are what the other parts were last told.
	up, inSync bool
	// unlogged is set while the link is up and its node's name is not yet known.
	unlogged bool
	// mtu is that of the other end, or zero.
	mtu, backlog int
}

// unknownWire is the rate at which routes count a wire of unknown speed.
const unknownWire = 100 * unit.Mbit

func end(n forward.Neighbor) tdma.End { return tdma.End{Node: n.Node, Port: n.PeerPort} }

func (p *port) neighbor(e tdma.End) forward.Neighbor {
	return forward.Neighbor{Port: p.id, Node: e.Node, PeerPort: e.Port}
}

// watchLinksInUse has the links that flows depend on watched closely, whether
// or not they carry packets.
func (n *Node) watchLinksInUse(now unit.Instant) {
	for _, id := range n.flows.Links() {
		n.neighbors.Use(now, id)
	}
	for _, p := range n.ports {
		if p.table != nil {
			for _, e := range p.table.Unanswering() {
				n.neighbors.Use(now, p.neighbor(e))
			}
		}
	}
}

func (n *Node) stepNeighbors(now unit.Instant) unit.Instant {
	out, next := n.neighbors.Step(now)
	for _, id := range out.Forgotten {
		n.setUp(id, false)
		delete(n.links, id)
		n.clock.Forget(id)
		n.outbox.orders = append(n.outbox.orders, forward.Forget(id))
	}
	for _, probe := range out.Probes {
		n.outbox.send(probe.To, forward.RecordProbe, probe.Body)
		if table := n.ports[probe.To.Port].table; table != nil && probe.Answer {
			table.Answering(now, end(probe.To))
		}
	}
	if out.Changed || n.linksStale {
		n.linksStale, n.outbox.stale = false, true
		n.updateLinks(now)
	}
	return next
}

// updateLinks tells the router, the slot tables and the flows which links work.
func (n *Node) updateLinks(now unit.Instant) {
	var links []nodestate.Link
	heard := make([][]tdma.Peer, len(n.ports))
	for _, peer := range n.neighbors.Peers() {
		id, p, l := peer.ID, n.ports[peer.ID.Port], n.link(peer.ID)
		n.setUp(id, peer.Up)
		if !peer.Silent {
			heard[p.id] = append(heard[p.id], tdma.Peer{End: end(id), InSync: l.inSync, Usable: l.inSync && peer.Up})
		}
		if peer.Up {
			links = append(links, p.describe(id, peer.Delivery))
		}
	}
	for _, p := range n.ports {
		if p.table != nil {
			p.table.SetPeers(heard[p.id])
		}
	}
	n.router.SetLinks(now, links)
	n.flows.Review()
}

func (p *port) describe(id forward.Neighbor, delivery float64) nodestate.Link {
	l := nodestate.Link{Peer: id.Node, Port: id.Port, PeerPort: id.PeerPort, Kind: nodestate.Wire, Rate: p.rate(), Delivery: delivery}
	if p.slotted() || p.info.Radio {
		l.Kind = nodestate.Radio
	}
	if l.Rate == 0 {
		l.Rate = unknownWire
	}
	return l
}

func (n *Node) link(id forward.Neighbor) *link {
	if n.links[id] == nil {
		n.links[id] = new(link)
	}
	return n.links[id]
}

func (n *Node) setUp(id forward.Neighbor, up bool) {
	l := n.link(id)
	if l.up == up {
		return
	}
	if !up && !l.unlogged {
		n.log.Info("link is down", "neighbor", n.router.Name(id.Node), "interface", n.ports[id.Port].Name)
	}
	l.up, l.unlogged = up, up
}

// logNewLinks logs each link that has come up, once its node has a name.
func (n *Node) logNewLinks() {
	for _, peer := range n.neighbors.Peers() {
		l := n.link(peer.ID)
		if !l.unlogged {
			continue
		}
		if name := n.router.Name(peer.ID.Node); name != peer.ID.Node.String() {
			l.unlogged = false
			n.log.Info("link is up", "neighbor", name, "interface", n.ports[peer.ID.Port].Name)
		}
	}
}

// updateSync follows whether a neighbour's slots are this node's.
func (n *Node) updateSync(now unit.Instant, id forward.Neighbor) {
	l := n.link(id)
	inSync := l.sameFrame && n.clock.Agrees(now, id)
	if inSync == l.inSync {
		return
	}
	l.inSync, n.linksStale = inSync, true
	if !inSync && l.up && l.sameFrame {
		n.warn(now, "out of sync with a neighbour; best effort goes on, but nothing is reserved over it", id.Node.String(),
			"neighbor", n.router.Name(id.Node), "offset", n.clock.Offset(id))
	}
}

func (n *Node) stepSlots(now unit.Instant) unit.Instant {
	next := unit.Never
	for _, p := range n.ports {
		if p.table == nil {
			continue
		}
		out, due := p.table.Step(now)
		next = min(next, due)
		if out.Changed {
			n.outbox.stale = true
			n.flows.Review()
			n.updateLags(p)
		}
		for _, e := range out.Unicast {
			n.outbox.send(p.neighbor(e), forward.RecordSlots, p.table.Advert())
		}
		if out.Broadcast {
			n.outbox.send(forward.Neighbor{Port: p.id}, forward.RecordSlots, p.table.Advert())
		}
		if out.Repeat {
			n.sendBeacon(now, p)
		}
	}
	return next
}

func (n *Node) updateLags(p *port) {
	for _, peer := range n.neighbors.Peers() {
		if peer.ID.Port == p.id {
			n.neighbors.SetLag(peer.ID, p.table.Lag(end(peer.ID)))
		}
	}
}
