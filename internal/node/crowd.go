package node

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// In a crowd, states are long and every node has little air for them. Left to
// its usual pace, routing would queue faster than it can send, and the links
// that it then lost would give it more to say.
const (
	// crowd is the most tdma neighbours at which routing keeps that pace.
	crowd = 8
	// longestHush is the most that news other than a lost link is held back.
	longestHush = 3 * time.Second
)

// crowding returns the number of tdma and scr neighbours, if they are a crowd, or else zero.
func (n *Node) crowding() (count int) {
	for _, peer := range n.neighbors.Peers() {
		if p := n.ports[peer.ID.Port]; p.access() == config.AccessTDMA || p.signals() {
			count++
		}
	}
	if count <= crowd {
		return 0
	}
	return count
}

// hush is how long a crowded node leaves between two changes of its state.
func (n *Node) hush() time.Duration { return min(tdma.CrowdLag(n.crowding())/2, longestHush) }

// heedsDigest reports whether to compare tables with a neighbour. Each mismatch
// sets off a repair by unicast, so in a crowd only a few beacons are picked.
func (n *Node) heedsDigest() bool {
	heard := n.crowding()
	return heard == 0 || n.random.IntN(heard*heard) < 2*crowd
}

// announced is what the router was last told of the links.
type announced struct {
	links []nodestate.Link
	at    unit.Instant
}

// mayWait reports whether a change of links can be held back.
func (n *Node) mayWait(now unit.Instant, links []nodestate.Link) bool {
	lost := func(old nodestate.Link) bool {
		return !slices.ContainsFunc(links, func(l nodestate.Link) bool { return l.Neighbor() == old.Neighbor() })
	}
	last := &n.announced
	return len(last.links) > 0 && now.Sub(last.at) < n.hush() && !slices.ContainsFunc(last.links, lost)
}
