package node

import (
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// contendedLag is how long a ping and its answer may wait in busy csma drivers.
const contendedLag = 250 * time.Millisecond

// quietRoundTrip is what a ping takes behind one full frame.
func (p *port) quietRoundTrip() time.Duration { return slots.Unicast(p.rate()).Of(p.info.MTU) }

// updatePeers tells the ports' tables who is heard.
func (n *Node) updatePeers() {
	for _, p := range n.ports {
		var peers []tdma.Peer
		var ends []tdma.End
		for _, peer := range n.neighbors.Peers() {
			if id := peer.ID; id.Port == p.id && !peer.Silent {
				inSync := n.link(id).inSync
				dozes := n.router.View().Doze(id.Node).Period > 0
				peers = append(peers, tdma.Peer{End: end(id), InSync: inSync, Usable: inSync && peer.Up, Dozes: dozes, Doubted: peer.Doubted})
				ends = append(ends, end(id))
			}
		}
		switch {
		case p.table != nil:
			p.table.SetPeers(peers)
		case p.shared != nil:
			p.shared.SetPeers(ends)
		}
		if p.cells != nil {
			p.cells.SetPeers(ends)
		}
		n.updateLags(p)
	}
}

// updateLags tells link sensing how long each answer may take.
func (n *Node) updateLags(p *port) {
	for _, peer := range n.neighbors.Peers() {
		id := peer.ID
		n.neighbors.SetWired(id, !n.ports[id.Port].onAir() && !n.ports[id.Port].info.Radio)
		n.neighbors.SetFading(id, n.router.View().Breaking(routing.Hop{From: n.id, To: id.Node, Port: id.Port, PeerPort: id.PeerPort}))
		switch {
		case id.Port != p.id:
		case p.table != nil:
			sleep := n.router.View().Doze(id.Node).Period + n.config.Readings.Doze.Period
			lag := p.lag(end(id), n.router.View().Degree(id.Node, id.PeerPort))
			if p.signals() {
				lag = n.signallingLag(p)
			}
			n.neighbors.SetLag(id, lag+2*sleep)
		case p.shared != nil:
			n.neighbors.SetLag(id, contendedLag)
			n.neighbors.SetSpared(id, p.heldSince != unit.Never)
		default:
			n.neighbors.SetLag(id, 2*n.link(id).delay.High())
		}
	}
}

// stepAccess steps the ports' tables.
func (n *Node) stepAccess(now unit.Instant) unit.Instant {
	next := unit.Never
	for _, p := range n.ports {
		switch {
		case p.cells != nil:
			next = min(next, n.stepSlots(now, p), n.stepCells(now, p))
		case p.table != nil:
			next = min(next, n.stepSlots(now, p))
		case p.shared != nil:
			next = min(next, n.stepShared(now, p))
		}
	}
	return next
}

func (n *Node) stepSlots(now unit.Instant, p *port) unit.Instant {
	out, next := p.table.Step(now)
	if out.Changed {
		n.outbox.stale = true
		n.flows.Review()
		n.updateLags(p)
	}
	for _, e := range out.Unicast {
		n.outbox.send(p.neighbor(e), forward.RecordTable, p.advert())
	}
	if out.Broadcast {
		n.outbox.send(forward.Neighbor{Port: p.id}, forward.RecordTable, p.advert())
	}
	if out.Repeat {
		n.sendBeacon(now, p)
	}
	return next
}

func (n *Node) stepShared(now unit.Instant, p *port) unit.Instant {
	changed, send, next := p.shared.Step(now)
	if changed {
		n.outbox.stale = true
		n.flows.Review()
		if p.heldSince = min(p.heldSince, now); p.shared.Allowance() == 0 {
			p.heldSince = unit.Never
		}
		n.updateLags(p)
	}
	for _, peer := range n.neighbors.Peers() {
		if send && peer.Up && peer.ID.Port == p.id && n.link(peer.ID).sameFrame {
			n.outbox.send(peer.ID, forward.RecordTable, p.advert())
		}
	}
	return next
}

// heardTable takes the table of a neighbour that has this node's access method.
func (n *Node) heardTable(from forward.Neighbor, body []byte, unicast bool) error {
	switch p := n.ports[from.Port]; {
	case !n.link(from).sameFrame || body == nil:
	case p.cells != nil:
		return p.heardCells(from, body, unicast)
	case p.table != nil:
		return p.table.Heard(end(from), body, unicast)
	case p.shared != nil:
		return p.shared.Heard(end(from), body)
	}
	return nil
}
