package node

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/neighbor"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// link is what the node itself keeps about a neighbour.
type link struct {
	// sameFrame is set if both ends have one access method and slot timing.
	sameFrame bool
	// foreign is set once a beacon has shown that they do not.
	foreign *foreign
	// up and inSync are what the other parts were last told.
	up, inSync bool
	// unlogged is set while the link is up and its node's name is not yet known.
	unlogged bool
	// receives is set if the other end is its node's receive channel.
	receives bool
	// mtu is that of the other end, or zero.
	mtu int
	// delay is measured by pings, on links without slots.
	delay neighbor.Delay
	// The data path's last report of the link's queue.
	activity forward.Activity
	reported unit.Instant
}

func end(n forward.Neighbor) tdma.End { return tdma.End{Node: n.Node, Port: n.PeerPort} }

func (p *port) neighbor(e tdma.End) forward.Neighbor {
	return forward.Neighbor{Port: p.id, Node: e.Node, PeerPort: e.Port}
}

func (n *Node) link(id forward.Neighbor) *link {
	if n.links[id] == nil {
		n.links[id] = new(link)
	}
	return n.links[id]
}

// queue returns the link's last report, unless the link has gone idle since.
func (l *link) queue(now unit.Instant) forward.Activity {
	if now.Sub(l.reported) > time.Second {
		return forward.Activity{}
	}
	return l.activity
}

// hasPort reports whether a link leaves by one of this node's ports. A wormhole does not,
// and another node's path may name an interface that this node had before a restart.
func (n *Node) hasPort(id forward.Neighbor) bool { return int(id.Port) < len(n.ports) }

// watchLinksInUse has the links that flows depend on watched closely, whether
// or not they carry packets.
func (n *Node) watchLinksInUse(now unit.Instant) {
	for _, id := range n.flows.Links() {
		if n.neighbors.Use(now, id); n.hasPort(id) && n.ports[id.Port].shared != nil {
			n.neighbors.Sound(now, id)
		}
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
		if p := n.ports[probe.To.Port]; p.access() == config.AccessTDMA && p.table != nil && probe.Watched {
			p.table.Answering(now, end(probe.To))
		}
	}
	if out.Changed || n.linksStale {
		n.linksStale, n.outbox.stale = false, true
		n.updateLinks(now)
	}
	return next
}

// doubtLost doubts the neighbours that their busy partners have lost since an
// earlier view. Otherwise the traffic would try their idle links next, and wait
// for each to time out.
func (n *Node) doubtLost(now unit.Instant, before *routing.View) {
	for _, peer := range n.neighbors.Peers() {
		id, table := peer.ID, n.ports[peer.ID.Port].table
		if table != nil && slices.ContainsFunc(table.Partners(end(id)), func(partner nodestate.ID) bool {
			return partner != n.id && before.Hears(partner, id.Node) && !n.router.View().Hears(partner, id.Node)
		}) {
			n.neighbors.Doubt(now, id)
		}
	}
}

// updateLinks tells the router, the ports' tables and the flows which links work.
func (n *Node) updateLinks(now unit.Instant) {
	for _, peer := range n.neighbors.Peers() {
		n.setUp(peer.ID, peer.Up)
	}
	n.announceLinks(now)
	n.updatePeers()
	n.flows.Review()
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

// updateSync follows whether a neighbour's time and slots are this node's.
func (n *Node) updateSync(now unit.Instant, id forward.Neighbor) {
	l := n.link(id)
	inSync := l.sameFrame && n.clock.Agrees(now, id)
	if inSync == l.inSync {
		return
	}
	l.inSync, n.linksStale = inSync, true
	if !inSync && l.up && l.sameFrame && n.ports[id.Port].table != nil {
		n.warn(now, "out of sync with a neighbour; best effort goes on, but nothing is reserved over it", id.Node.String(),
			"neighbor", n.router.Name(id.Node), "offset", n.clock.Offset(id))
	}
}

// settleTime is how long drivers take to drain once best effort is held back.
const settleTime = time.Second

// sampleDelay takes a ping's round trip. Until best effort is held back on a
// csma port, a long one says little of what a flow would meet, and is left out.
func (n *Node) sampleDelay(now unit.Instant, id forward.Neighbor, roundTrip time.Duration) {
	p, d := n.ports[id.Port], &n.link(id).delay
	if p.shared == nil {
		d.Add(roundTrip)
		return
	}
	if held := p.heldSince != unit.Never && now.Sub(p.heldSince) > settleTime; !held {
		roundTrip = min(roundTrip, max(2*d.Mean, p.quietRoundTrip()))
	}
	d.Add(roundTrip)
	n.flows.Review()
}
