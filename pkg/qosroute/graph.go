// Package qosroute turns node states into routes: a [Graph] of the links that
// both ends list, a cost for each link under each [Mix], and a [Tree] of the
// cheapest paths.
//
// Costs are positive whole numbers that depend only on the states. So nodes
// that hold the same states agree on every path's cost, each hop brings a
// packet strictly nearer, and forwarding cannot loop.
package qosroute

import (
	"slices"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A Graph is the mesh as a set of states describes it. It never changes.
type Graph struct {
	states []*nodestate.State
	index  map[nodestate.ID]int32
	// The edges that leave node i are edges[start[i]:start[i+1]].
	start []int32
	edges []edge
}

// An edge is one direction of a link, with both ends' accounts of it.
type edge struct {
	from, to  int32
	out, back *nodestate.Link
}

func (e edge) radio() bool { return max(e.out.Kind, e.back.Kind) == nodestate.Radio }

func (e edge) outlook() nodestate.Outlook { return max(e.out.Outlook, e.back.Outlook) }

// NewGraph joins valid states, which must be in the order of their IDs.
func NewGraph(states []*nodestate.State) *Graph {
	g := &Graph{states: states, index: make(map[nodestate.ID]int32, len(states)), start: make([]int32, 1, len(states)+1)}
	links := 0
	for i, s := range states {
		g.index[s.ID] = int32(i)
		links += len(s.Links)
	}
	g.edges = make([]edge, 0, links)
	for i, s := range states {
		for j := range s.Links {
			out := &s.Links[j]
			if to, ok := g.index[out.Peer]; ok {
				if back := states[to].Reverse(s.ID, out); back != nil {
					g.edges = append(g.edges, edge{from: int32(i), to: to, out: out, back: back})
				}
			}
		}
		g.start = append(g.start, int32(len(g.edges)))
	}
	return g
}

func (g *Graph) hop(e edge) Hop {
	return Hop{From: g.states[e.from].ID, To: e.out.Peer, Port: e.out.Port, PeerPort: e.out.PeerPort}
}

// State returns the state of a node of the graph, or nil.
func (g *Graph) State(id nodestate.ID) *nodestate.State {
	if i, ok := g.index[id]; ok {
		return g.states[i]
	}
	return nil
}

// Hears reports whether a lists a radio link to b, whatever b says.
func (g *Graph) Hears(a, b nodestate.ID) bool {
	s := g.State(a)
	return s != nil && slices.ContainsFunc(s.Links, func(l nodestate.Link) bool { return l.Peer == b && l.Kind == nodestate.Radio })
}
