package qosroute

import (
	"maps"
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

const noPath = -1

// Tree runs Dijkstra's algorithm from root, which must be in the graph.
func (g *Graph) Tree(root nodestate.ID) *Tree {
	return g.search(root, func(e edge) int64 { return int64(LinkAirtime(e.out, e.back)) })
}

// search breaks ties by ID and port, so that a path does not change unless a
// cost does.
func (g *Graph) search(root nodestate.ID, cost func(edge) int64) *Tree {
	t := &Tree{index: g.index, ways: make([]way, len(g.states)), costs: slices.Repeat([]int64{noPath}, len(g.states))}
	origin, ok := g.index[root]
	if !ok {
		return t
	}
	t.costs[origin] = 0
	for open := (frontier{{node: origin}}); len(open) > 0; {
		near := open.pop()
		if near.cost > t.costs[near.node] {
			continue
		}
		for _, e := range g.leaving(near.node) {
			known := t.costs[e.to]
			if known != noPath && known <= near.cost {
				continue
			}
			total := near.cost + cost(e)
			if known != noPath && known <= total {
				continue
			}
			w := way{t.ways[e.from].first, Hop{g.states[e.from].ID, e.out.Peer, e.out.Port, e.out.PeerPort}}
			if e.from == origin {
				w.first = e.out.Neighbor()
			}
			t.ways[e.to], t.costs[e.to] = w, total
			open.push(candidate{total, e.to})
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

// SamePaths reports whether two trees hold the same paths, whatever they cost.
func (t *Tree) SamePaths(o *Tree) bool {
	return slices.Equal(t.ways, o.ways) && maps.Equal(t.index, o.index)
}
