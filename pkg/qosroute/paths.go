package qosroute

import (
	"cmp"
	"slices"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A route is a path as indexes of edges.
type route struct {
	edges []int32
	cost  int64
}

// Paths returns up to n paths that visit no node twice, cheapest first, by
// Yen's algorithm. The first is the one in the [Tree] of from.
func (g *Graph) Paths(from, to nodestate.ID, mix Mix, n int) [][]Hop {
	origin, knownOrigin := g.index[from]
	goal, knownGoal := g.index[to]
	if !knownOrigin || !knownGoal || from == to || n <= 0 {
		return nil
	}
	costs := g.costs(mix)
	var found []route
	var paths [][]Hop
	for candidates := g.extend(nil, route{}, origin, goal, costs); len(candidates) > 0; {
		slices.SortStableFunc(candidates, func(a, b route) int { return cmp.Compare(a.cost, b.cost) })
		found, paths = append(found, candidates[0]), append(paths, g.hops(candidates[0]))
		if len(paths) == n {
			break
		}
		candidates = g.deviations(candidates[1:], found, goal, costs)
	}
	return paths
}

// deviations adds, for each node of the last route found, the cheapest new
// route that follows it up to there.
func (g *Graph) deviations(candidates, found []route, goal int32, costs []int64) []route {
	last, open := found[len(found)-1], slices.Clone(costs)
	var stem route
	for i, next := range last.edges {
		for _, r := range found {
			if len(r.edges) > i && slices.Equal(r.edges[:i], stem.edges) {
				open[r.edges[i]] = noPath
			}
		}
		spur := g.edges[next].from
		candidates = g.extend(candidates, stem, spur, goal, open)
		// With no way out of it, no later route can pass this node again.
		for e := g.start[spur]; e < g.start[spur+1]; e++ {
			open[e] = noPath
		}
		stem = route{last.edges[:i+1], stem.cost + costs[next]}
	}
	return candidates
}

// extend adds the cheapest route that starts with stem, which ends at spur.
func (g *Graph) extend(candidates []route, stem route, spur, goal int32, costs []int64) []route {
	s := g.search(spur, goal, costs)
	if s.cost[goal] == noPath {
		return candidates
	}
	var tail []int32
	for at := goal; at != spur; at = g.edges[s.via[at]].from {
		tail = append(tail, s.via[at])
	}
	slices.Reverse(tail)
	whole := route{slices.Concat(stem.edges, tail), stem.cost + s.cost[goal]}
	if slices.ContainsFunc(candidates, func(r route) bool { return slices.Equal(r.edges, whole.edges) }) {
		return candidates
	}
	return append(candidates, whole)
}

func (g *Graph) hops(r route) []Hop {
	path := make([]Hop, len(r.edges))
	for i, e := range r.edges {
		path[i] = g.hop(g.edges[e])
	}
	return path
}
