package qosroute

import "slices"

const (
	// noPath is the cost of a node that is not reached and of an edge that is barred.
	noPath = -1
	none   = -1
)

// A search is the result of Dijkstra's algorithm.
type search struct {
	// cost and via hold each node's distance and the last edge on the way to it.
	cost []int64
	via  []int32
	// order lists the reached nodes, nearest first.
	order []int32
}

// search stops once it reaches goal, which may be none. It breaks ties by ID
// and port, so that a path does not change unless a cost does.
func (g *Graph) search(origin, goal int32, costs []int64) search {
	n := len(g.states)
	s := search{cost: slices.Repeat([]int64{noPath}, n), via: slices.Repeat([]int32{none}, n), order: make([]int32, 0, n)}
	s.cost[origin] = 0
	for open := (frontier{{node: origin}}); len(open) > 0; {
		near := open.pop()
		if near.cost > s.cost[near.node] {
			continue
		}
		s.order = append(s.order, near.node)
		if near.node == goal {
			break
		}
		for i := g.start[near.node]; i < g.start[near.node+1]; i++ {
			to, total := g.edges[i].to, near.cost+costs[i]
			if costs[i] != noPath && (s.cost[to] == noPath || total < s.cost[to]) {
				s.cost[to], s.via[to] = total, i
				open.push(candidate{total, to})
			}
		}
	}
	return s
}
