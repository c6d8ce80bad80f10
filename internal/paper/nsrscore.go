package paper

import (
	"gonum.org/v1/gonum/floats"

	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// farthest is the distance in hops with which all greater ones are counted.
const farthest = 10

// A routeScore compares routing tables with perfect knowledge, for the pairs of nodes that a path joins.
type routeScore struct {
	// pairs and right are by the true distance, from one hop. A next hop is right if it is on a path of the fewest hops.
	pairs, right [farthest]float64
	// arrived counts the pairs between which the tables lead a packet over links that exist.
	arrived float64
	// stillRight is the sum of right for the tables that the nodes had at the start.
	stillRight float64
	// degree and rate are summed over samples. rate is a node's routing messages in kb/s.
	samples, degree, rate float64
}

// distances returns the true hops between all nodes, by index; -1 where there is no path.
func (m *routerMesh) distances() [][]int {
	states := make([]*nodestate.State, len(m.nodes))
	for i, n := range m.nodes {
		states[i] = &nodestate.State{ID: n.id, Links: m.linksOf(n)}
	}
	graph, hops := qosroute.NewGraph(states), make([][]int, len(m.nodes))
	for i, n := range m.nodes {
		tree := graph.Tree(n.id, qosroute.Pure(qosroute.Airtime))
		for _, to := range m.nodes {
			distance := len(tree.Path(to.id))
			if distance == 0 && to != n {
				distance = -1
			}
			hops[i] = append(hops[i], distance)
		}
	}
	return hops
}

func (m *routerMesh) views() (views []*routing.View) {
	for _, n := range m.nodes {
		views = append(views, n.View())
	}
	return views
}

// sample adds the tables as they are now, those of the start, and the rate at which all have sent since the last sample.
func (s *routeScore) sample(m *routerMesh, first []*routing.View, sent unit.Rate) {
	hops, views, nodes := m.distances(), m.views(), float64(len(m.nodes))
	// next returns the index of a table's next hop, if that is in range.
	next := func(tables []*routing.View, from, to int) (int, bool) {
		hop, ok := tables[from].NextHop(m.nodes[to].id, qosroute.Airtime)
		return int(hop.Node) - 1, ok && hops[from][hop.Node-1] == 1
	}
	for from := range hops {
		for to, distance := range hops[from] {
			if distance < 1 {
				continue
			}
			s.pairs[min(distance, farthest)-1]++
			if via, ok := next(views, from, to); ok && hops[via][to] < distance {
				s.right[min(distance, farthest)-1]++
			}
			if via, ok := next(first, from, to); ok && hops[via][to] < distance {
				s.stillRight++
			}
			at, ok := from, true
			for left := len(hops); ok && at != to && left > 0; left-- {
				at, ok = next(views, at, to)
			}
			if ok && at == to {
				s.arrived++
			}
			if distance == 1 {
				s.degree += 1 / nodes
			}
		}
	}
	s.samples, s.rate = s.samples+1, s.rate+float64(sent)/float64(unit.Kbit)/nodes
}

func poolScores(runs []routeScore) (sum routeScore) {
	for _, s := range runs {
		for i := range farthest {
			sum.pairs[i] += s.pairs[i]
			sum.right[i] += s.right[i]
		}
		sum.stillRight += s.stillRight
		sum.arrived, sum.samples, sum.degree, sum.rate = sum.arrived+s.arrived, sum.samples+s.samples, sum.degree+s.degree, sum.rate+s.rate
	}
	return sum
}

// percentRight is of the pairs from least to most hops apart.
func (s routeScore) percentRight(least, most int) float64 {
	return 100 * floats.Sum(s.right[least-1:most]) / floats.Sum(s.pairs[least-1:most])
}

func (s routeScore) percentOfPairs(count float64) float64 {
	return 100 * count / floats.Sum(s.pairs[:])
}
