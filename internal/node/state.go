package node

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/neighbor"
	"github.com/meshd/meshd/internal/station"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// readingInterval is the least time between two updates of the node's own state
// from its measurements. Beacons wake the node often enough to make them.
const readingInterval = 500 * time.Millisecond

// unknownWire is the rate at which routes count a wire of unknown speed.
const unknownWire = 100 * unit.Mbit

// withoutDefaults leaves out the default routes, which wait for the uplink's check.
func withoutDefaults(prefixes []netip.Prefix) []netip.Prefix {
	return slices.DeleteFunc(slices.Clone(prefixes), func(p netip.Prefix) bool { return p.Bits() == 0 })
}

// SetAnnounce replaces the networks behind this node.
func (n *Node) SetAnnounce(now unit.Instant, prefixes []netip.Prefix) error {
	return n.router.SetAnnounce(now, prefixes)
}

// SetFix says where the node is; nil if that is no longer known.
func (n *Node) SetFix(now unit.Instant, fix *nodestate.Fix) {
	n.readings.Fix = fix
	n.announceReadings(now)
}

// SetCharge says how full the battery is, from 0 to 1.
func (n *Node) SetCharge(now unit.Instant, level float64, onBattery bool) {
	if n.readings.Battery = nil; onBattery {
		n.readings.Battery = &level
	}
	n.announceReadings(now)
}

// SetStations takes what a radio's driver says of its neighbours.
func (n *Node) SetStations(now unit.Instant, id forward.PortID, stations map[linklayer.Addr]station.Reading) {
	p := n.ports[id]
	old := p.stations
	p.stations = make(map[linklayer.Addr]station.Reading, len(stations))
	for addr, r := range stations {
		if r.Frames == 0 {
			r.Retries = old[addr].Retries
		}
		p.stations[addr] = r
	}
	n.announceLinks(now)
}

// Describe returns the whole state of a node.
func (n *Node) Describe(now unit.Instant, name string) (api.NodeState, error) {
	return n.router.Node(now, name)
}

func (n *Node) stepReadings(now unit.Instant) {
	if now.Sub(n.readAt) >= max(readingInterval, n.hush()) {
		n.readAt = now
		n.announceReadings(now)
		n.announceLinks(now)
		n.warnOfUnknownRates()
	}
}

func (n *Node) announceReadings(now unit.Instant) {
	r := n.readings
	for _, peer := range n.neighbors.Peers() {
		r.Queue += n.link(peer.ID).queue(now).Waiting
	}
	var booked slots.Set
	for _, p := range n.ports {
		if p.table != nil {
			booked = booked.Union(p.table.Booked())
		}
		if n.config.InferLinks && p.onAir() && p.info.Up && r.Inference == nil {
			r.Inference = &nodestate.Inference{Port: p.id, Rate: p.rate()}
		}
	}
	if !booked.Empty() {
		r.Reserved = make([]bool, timing.Slots)
		for i := range r.Reserved {
			r.Reserved[i] = booked.Has(i)
		}
	}
	if err := n.router.SetReadings(now, r); err != nil {
		n.warn(now, "this node's readings are not announced", "", "reason", err)
	}
}

func (n *Node) announceLinks(now unit.Instant) {
	var links []nodestate.Link
	for _, peer := range n.neighbors.Peers() {
		if peer.Up && !peer.Doubted {
			links = append(links, n.describeLink(now, peer))
		}
	}
	for _, w := range n.wormholes {
		// A wormhole costs a little less than its hops, so it draws the traffic
		// that would pass both of its ends, and no detours.
		cost := n.router.View().Airtime(w.Path)
		cost -= cost / time.Duration(2*len(w.Path))
		links = append(links, nodestate.Link{
			Peer: w.Link.Node, Port: w.Link.Port, PeerPort: w.Link.PeerPort,
			Kind: nodestate.Tunnel, Rate: w.Rate, Delivery: 1, Delay: w.Bound, Cost: cost,
		})
	}
	if !n.mayWait(now, links) {
		n.announced = announced{links, now}
		n.router.SetLinks(now, links)
	}
}

func (n *Node) describeLink(now unit.Instant, peer *neighbor.Peer) nodestate.Link {
	id, p, own := peer.ID, n.ports[peer.ID.Port], n.link(peer.ID)
	l := nodestate.Link{
		Peer: id.Node, Port: id.Port, PeerPort: id.PeerPort, Kind: nodestate.Wire,
		Rate: p.rate(), Delivery: peer.Delivery, Cost: p.Cost, Delay: own.queue(now).Wait + own.delay.Mean,
	}
	switch {
	case p.Tunnel != nil:
		l.Kind = nodestate.Tunnel
	case p.onAir() || p.info.Radio:
		l.Kind = nodestate.Radio
	}
	if r, ok := p.stations[peer.Addr]; ok {
		if l.Signal, l.Retries = r.Signal, r.Retries; r.Rate > 0 && p.Rate == 0 {
			l.Rate = r.Rate
		}
	}
	if l.Rate == 0 {
		l.Rate = unknownWire
	}
	return l
}
