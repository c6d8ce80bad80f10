package qosroute

import (
	"slices"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A Hop is one link of a path.
type Hop struct {
	From, To nodestate.ID
	// Port is From's interface and PeerPort is To's.
	Port, PeerPort uint8
}

// A Tree holds the cheapest path from one node to every other under one
// metric. It never changes, so any goroutine may read it.
type Tree struct {
	index map[nodestate.ID]int32
	ways  []way
	// costs is in nanoseconds of airtime, or the metric's equivalent.
	costs []int64
}

// A way is the two ends of the path to one node. It is zero for the root and
// for a node with no path.
type way struct {
	first nodestate.Neighbor
	last  Hop
}

// Tree returns the cheapest paths from root under a mix. A root that is not
// in the graph has none.
func (g *Graph) Tree(root nodestate.ID, mix Mix) *Tree {
	origin, ok := g.index[root]
	if !ok {
		return &Tree{}
	}
	s := g.search(origin, none, g.costs(mix))
	t := &Tree{index: g.index, ways: make([]way, len(g.states)), costs: s.cost}
	for _, node := range s.order[1:] {
		e := g.edges[s.via[node]]
		t.ways[node] = way{t.ways[e.from].first, g.hop(e)}
		if e.from == origin {
			t.ways[node].first = e.out.Neighbor()
		}
	}
	return t
}

// NextHop returns the neighbour on the way to dst. There is none to the root.
func (t *Tree) NextHop(dst nodestate.ID) (nodestate.Neighbor, bool) {
	i, ok := t.index[dst]
	if !ok {
		return nodestate.Neighbor{}, false
	}
	first := t.ways[i].first
	return first, first.Node != 0
}

// Path returns the links from the root to dst; nil if there is no path or dst is the root.
func (t *Tree) Path(dst nodestate.ID) []Hop {
	var path []Hop
	for i, ok := t.index[dst]; ok && t.ways[i].last.From != 0; i = t.index[t.ways[i].last.From] {
		path = append(path, t.ways[i].last)
	}
	slices.Reverse(path)
	return path
}

// Cost returns the cost of the path to dst, in microseconds of airtime or the
// metric's equivalent, and whether there is a path.
func (t *Tree) Cost(dst nodestate.ID) (float64, bool) {
	i, ok := t.index[dst]
	if !ok || t.costs[i] == noPath {
		return 0, false
	}
	return float64(t.costs[i]) / 1000, true
}
