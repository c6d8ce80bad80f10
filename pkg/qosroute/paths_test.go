package qosroute

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// drawGraph makes nodes 1 to 6, with parallel links, ties, and links that only one end lists.
func drawGraph(t *rapid.T) *Graph {
	states := make([]*nodestate.State, 6)
	for a := range states {
		states[a] = &nodestate.State{ID: nodestate.ID(a + 1), Readings: nodestate.Readings{
			Queue: rapid.IntRange(0, 50).Draw(t, "queue"), Battery: rapid.Ptr(rapid.Float64Range(0, 1), true).Draw(t, "battery")}}
		for b := range states {
			for port := range uint8(1 + a*b%2) {
				if rate := rapid.IntRange(0, 3).Draw(t, "rate"); a != b && rate > 0 {
					states[a].Links = append(states[a].Links, nodestate.Link{Peer: nodestate.ID(b + 1), Port: port, PeerPort: port,
						Kind: nodestate.Radio, Rate: unit.Rate(rate) * unit.Mbit, Delivery: 1})
				}
			}
		}
	}
	return NewGraph(states)
}

// allCosts walks every loop-free path from the last node of visited to goal.
func allCosts(g *Graph, costs []int64, visited []int32, goal int32) (all []int64) {
	at := visited[len(visited)-1]
	if at == goal {
		return []int64{0}
	}
	for i, e := range g.edges {
		if e.from == at && !slices.Contains(visited, e.to) {
			for _, rest := range allCosts(g, costs, append(visited, e.to), goal) {
				all = append(all, costs[i]+rest)
			}
		}
	}
	return all
}

func pathCost(t *rapid.T, g *Graph, costs []int64, path []Hop) (total int64) {
	visited := []nodestate.ID{1}
	for _, hop := range path {
		if hop.From != visited[len(visited)-1] || slices.Contains(visited, hop.To) {
			t.Fatalf("%v has a gap or a loop", path)
		}
		visited = append(visited, hop.To)
		total += costs[slices.IndexFunc(g.edges, func(e edge) bool { return g.hop(e) == hop })]
	}
	return total
}

func TestPathsMatchAnExhaustiveSearch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, mix := drawGraph(t), Pure(MetricID(rapid.IntRange(0, baseMetrics-1).Draw(t, "metric")))
		mix[Energy] |= rapid.Uint8().Draw(t, "energy")
		n, costs := rapid.IntRange(1, 30).Draw(t, "n"), g.costs(mix)
		want := slices.Sorted(slices.Values(allCosts(g, costs, []int32{0}, 5)))
		paths := g.Paths(1, 6, mix, n)
		var got []int64
		for i, path := range paths {
			got = append(got, pathCost(t, g, costs, path))
			if path[len(path)-1].To != 6 || slices.ContainsFunc(paths[:i], func(p []Hop) bool { return slices.Equal(p, path) }) {
				t.Fatalf("%v is a repeat or ends elsewhere", path)
			}
		}
		if want = want[:min(n, len(want))]; !slices.Equal(got, want) {
			t.Fatalf("costs %v, want %v", got, want)
		}
		if best := g.Tree(1, mix).Path(6); (best == nil) != (paths == nil) || best != nil && !slices.Equal(best, paths[0]) {
			t.Fatalf("the tree has %v, but the paths are %v", best, paths)
		}
	})
}

func pair(out, back []nodestate.Link) *Graph {
	return NewGraph([]*nodestate.State{{ID: 1, Links: out}, {ID: 2, Links: back}})
}

func TestOneWayLinkIsHeardButCarriesNothing(t *testing.T) {
	g := pair([]nodestate.Link{{Peer: 2, Kind: nodestate.Radio, Rate: unit.Mbit, Delivery: 1}}, nil)
	if _, ok := g.Tree(1, Pure(Airtime)).NextHop(2); ok || !g.Hears(1, 2) || g.Hears(2, 1) {
		t.Error("the link is routed over, or is not heard")
	}
	if g.Paths(1, 1, Pure(Airtime), 3) != nil || g.Paths(1, 9, Pure(Airtime), 3) != nil || g.Tree(9, Pure(Airtime)).Path(1) != nil {
		t.Error("there is a path to the source itself, or with an unknown node")
	}
}

func TestWorstLinkHasAPositiveCostUnderEveryMetric(t *testing.T) {
	worst := nodestate.Link{Peer: 2, Kind: nodestate.Radio, Rate: unit.Kbit, Delivery: 1.0 / 255,
		Signal: nodestate.MinSignal, Retries: nodestate.MaxRetries, Outlook: nodestate.Breaking}
	back := worst
	back.Peer = 1
	g := pair([]nodestate.Link{worst}, []nodestate.Link{back})
	for id, name := range Names() {
		if got := g.costs(Pure(MetricID(id)))[0]; got != int64(maxCost+lastResort) {
			t.Errorf("%s costs %d", name, got)
		}
	}
}
