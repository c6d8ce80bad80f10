package reserve

import (
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// Network is what an Agent needs of its node.
type Network interface {
	// Owner returns the node to which an address leads.
	Owner(netip.Addr) (nodestate.ID, bool)
	// Paths returns up to most ways to a node, the best first.
	Paths(to nodestate.ID, most int) []Path
	// Breaking reports whether the courses of a link's ends are about to break it.
	Breaking(qosroute.Hop) bool
	// Airtime returns what the routes take a path to cost.
	Airtime(Path) time.Duration
	// Members returns, in a new slice, the other nodes that want what this one sends to a group.
	Members(group netip.Addr) []nodestate.ID
	Name(nodestate.ID) string
	// Neighbors lists the links that work, and Link describes one of them.
	Neighbors() []nodestate.Neighbor
	Link(nodestate.Neighbor) (Link, bool)
}

// A Link is one of the node's links, with the port that it is on.
type Link struct {
	// A port has the table of its access method; a wire has none.
	Table  *tdma.Table
	Shared *csma.Table
	// Rate is zero on a wire of unknown speed.
	Rate unit.Rate
	// Without slots, Delay is a one-way time that few frames exceed, and
	// Delivery the share that need no retry.
	Delay    time.Duration
	Delivery float64
	// Dozes is set if either end sleeps, and Mismatched if the ends differ in
	// their access method or its settings.
	Dozes, Mismatched bool
	// Unsettled is set until a beacon has shown that they do not. A link may be up before that.
	Unsettled bool
	// Foreigner names a node in range of the port that differs so, if there is one.
	Foreigner string
}

// access is how a hop answers a request.
type access uint8

const (
	wired     access = iota // against its rate
	slotted                 // with slots
	contended               // against an estimate of the air
)

func (l Link) access() access {
	switch {
	case l.Table != nil:
		return slotted
	case l.Shared != nil:
		return contended
	}
	return wired
}

func (l Link) hears(e tdma.End) bool {
	return l.Table != nil && l.Table.Hears(e) || l.Shared != nil && l.Shared.Hears(e)
}

// A Path is the links from a flow's source to its destination.
type Path []qosroute.Hop

// maxHops is the length of the longest Path that can be reserved.
const maxHops = 48

// node returns the i-th node; the source is the zeroth.
func (p Path) node(i int) nodestate.ID {
	if i == 0 {
		return p[0].From
	}
	return p[i-1].To
}

func (p Path) destination() nodestate.ID { return p.node(len(p)) }

// index returns a node's place on the path.
func (p Path) index(id nodestate.ID) (int, bool) {
	for i := range len(p) + 1 {
		if p.node(i) == id {
			return i, true
		}
	}
	return 0, false
}

// ends returns the radios or ports of a hop, the one nearer the source first.
func (p Path) ends(hop int) (near, far tdma.End) {
	h := p[hop]
	return tdma.End{Node: h.From, Port: h.Port}, tdma.End{Node: h.To, Port: h.PeerPort}
}

// A side is one of the two hops that meet at a node, as that node sees it.
type side struct {
	hop      int
	neighbor nodestate.Neighbor
	// onward is set for the hop towards the destination.
	onward bool
}

func (s side) peer() tdma.End { return tdma.End{Node: s.neighbor.Node, Port: s.neighbor.PeerPort} }

// sends returns the direction in which the node sends on this side.
func (s side) sends() direction {
	if s.onward {
		return outbound
	}
	return inbound
}

func (p Path) onward(i int) (side, bool) {
	if i >= len(p) {
		return side{}, false
	}
	return side{i, nodestate.Neighbor{Port: p[i].Port, Node: p[i].To, PeerPort: p[i].PeerPort}, true}, true
}

func (p Path) back(i int) (side, bool) {
	if i == 0 {
		return side{}, false
	}
	h := p[i-1]
	return side{i - 1, nodestate.Neighbor{Port: h.PeerPort, Node: h.From, PeerPort: h.Port}, false}, true
}

// sides returns the one or two hops of the i-th node.
func (p Path) sides(i int) []side {
	var sides []side
	if s, ok := p.back(i); ok {
		sides = append(sides, s)
	}
	if s, ok := p.onward(i); ok {
		sides = append(sides, s)
	}
	return sides
}

// A direction is one way of a flow.
type direction int

const (
	outbound direction = iota // from the source
	inbound
)
