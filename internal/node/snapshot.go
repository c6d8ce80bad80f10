package node

import (
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/neighbor"
)

// snapshot returns all that the data path needs to know.
func (n *Node) snapshot() *forward.Snapshot {
	s := &forward.Snapshot{
		Routes: n.router.View(), Clock: n.clock.Clock(), Timing: timing, Guard: n.guard, Doze: n.readings.Doze,
		Links: make(map[forward.Neighbor]forward.Link), Rules: n.rules(), Groups: n.groupSnapshot(), Meshes: n.meshSnapshot(),
	}
	s.Flows, s.Exits = n.flows.Forwarding()
	for _, p := range n.ports {
		s.Ports = append(s.Ports, p.snapshot())
	}
	for _, peer := range n.neighbors.Peers() {
		if !peer.Up {
			continue
		}
		s.Links[peer.ID] = n.linkSnapshot(peer)
		if fp := &s.Ports[peer.ID.Port]; n.link(peer.ID).inSync {
			fp.ClockError = max(fp.ClockError, n.clock.Offset(peer.ID).Abs())
		}
		// Broadcasts must reach every neighbour, so the smallest MTU holds for the port.
		if fp, mtu := &s.Ports[peer.ID.Port], n.link(peer.ID).mtu; mtu > 0 {
			fp.MTU = min(fp.MTU, mtu)
		}
	}
	n.directToReceivers(s.Links)
	return s
}

func (p *port) snapshot() forward.Port {
	s := forward.Port{Up: p.info.Up, MTU: p.info.MTU, Rate: p.rate(), Radio: p.onAir(), Tunnel: p.Tunnel != nil, Slotted: p.table != nil}
	if p.schedule != nil && p.table != nil {
		s.Signalling, s.Windows = p.schedule, p.table.Windows()
	}
	switch {
	case p.table != nil:
		s.Quiet, s.Leased, s.Wary = p.table.Quiet(), p.table.Leased(), p.table.Wary()
	case p.shared != nil:
		s.Allowance = float64(p.shared.Allowance()) / float64(csma.Whole)
	}
	if p.cells != nil {
		p.addTurns(&s)
	}
	return s
}

func (n *Node) linkSnapshot(peer *neighbor.Peer) forward.Link {
	p, own := n.ports[peer.ID.Port], n.link(peer.ID)
	if p.table == nil {
		return forward.Link{Unscheduled: !own.inSync, Latency: own.delay.Mean, Paused: p.onAir() && peer.Suspect}
	}
	l := p.table.Link(end(peer.ID))
	if p.cells != nil {
		l = p.cells.Link(l)
	}
	if p.schedule != nil {
		l.FreeThere = p.table.FreeAt(end(peer.ID))
	}
	l.Paused, l.Doze = peer.Suspect, n.router.View().Doze(peer.ID.Node)
	if longest := min(p.longest, own.mtu); longest > sureMTU && peer.Delivery == 1 && p.access() == config.AccessTDMA && !p.ShortFrames {
		l.Longest = longest
	}
	return l
}
