package reserve

import (
	"fmt"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// firstWormholePort lies above the numbers of real ports.
	firstWormholePort = 128
	// Each end names its own wormholes from one half of the ports above that.
	maxWormholes = 64
)

// A Wormhole is a reserved path that routes may use as one link.
type Wormhole struct {
	// Link names it in the routes.
	Link  nodestate.Neighbor
	Rate  unit.Rate
	Bound time.Duration
	Path  Path
}

// wormhole names the flow as a link. Both of its ends come to the same ports.
func (l *leg) wormhole(far nodestate.ID) nodestate.Neighbor {
	port := firstWormholePort + uint8(l.id.number%maxWormholes)
	if l.id.source > l.path.destination() {
		port += maxWormholes
	}
	return nodestate.Neighbor{Port: port, Node: far, PeerPort: port}
}

// wormholeID returns a free ID whose port no other wormhole from this node has.
func (a *Agent) wormholeID() (flowID, error) {
	taken := make(map[uint16]bool)
	for _, r := range a.requests {
		if r.spec.Wormhole {
			taken[r.id.number%maxWormholes] = true
		}
	}
	for range maxWormholes * 2 {
		if id := a.freeID(&a.lastNumber, upward); !taken[id.number%maxWormholes] {
			return id, nil
		}
	}
	return flowID{}, fmt.Errorf("this node has made %d wormholes already; release one first", len(taken))
}

// Wormholes returns those that end here.
func (a *Agent) Wormholes() []Wormhole {
	var all []Wormhole
	for _, l := range a.legs {
		if far, ok := l.farEnd(); ok && l.spec.Wormhole && l.state == reserved {
			all = append(all, Wormhole{l.wormhole(far), l.spec.Rate, l.bound, l.path})
		}
	}
	return all
}
