package qosroute

import (
	"iter"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
)

// Links yields the links that leave a node, in the order of
// [nodestate.Neighbor.Compare], each with its cost under the default metric.
func (g *Graph) Links(from nodestate.ID) iter.Seq2[nodestate.Neighbor, time.Duration] {
	return func(yield func(nodestate.Neighbor, time.Duration) bool) {
		i, ok := g.index[from]
		if !ok {
			return
		}
		for _, e := range g.edges[g.start[i]:g.start[i+1]] {
			if !yield(e.out.Neighbor(), time.Duration(costing{Graph: g}.airtime(e))+g.surcharge(e)) {
				return
			}
		}
	}
}
