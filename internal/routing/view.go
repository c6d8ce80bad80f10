package routing

import (
	"cmp"
	"iter"
	"math"
	"net/netip"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// A View is the routes at one moment. It never changes, so any goroutine may read it.
// It takes a metric that no node uses for the default.
type View struct {
	self    nodestate.ID
	states  []*nodestate.State
	graph   *qosroute.Graph
	catalog catalog
	mixes   mixNames
	// trees is indexed by MetricID, and nil for a metric that no node uses.
	trees  [math.MaxUint8 + 1]*qosroute.Tree
	owners *owners
}

func newView(self nodestate.ID, states []*nodestate.State, roll *roll, mixes mixNames) *View {
	v := &View{self: self, states: states, graph: qosroute.NewGraph(states), catalog: newCatalog(states), mixes: mixes}
	for mix, id := range v.catalog {
		v.trees[id] = v.graph.Tree(self, mix)
	}
	v.owners = newOwners(v.graph.State(self), states, roll, v.trees[qosroute.Airtime])
	return v
}

// Lookup returns the node to which packets for addr go, which may be this one.
// The longest prefix wins, and of several nodes that announce it, the nearest.
// It does not allocate.
func (v *View) Lookup(addr netip.Addr) (nodestate.ID, bool) { return v.owners.lookup(addr) }

// NextHop returns the neighbour on the way to dst. There is none to this node.
// It does not allocate.
func (v *View) NextHop(dst nodestate.ID, metric qosroute.MetricID) (Neighbor, bool) {
	return v.treeFor(metric).NextHop(dst)
}

// Path returns the links to dst; nil if it is unreachable or this node.
func (v *View) Path(dst nodestate.ID, metric qosroute.MetricID) []Hop {
	return v.treeFor(metric).Path(dst)
}

// Prefixes returns, sorted, the prefixes of other nodes that need a kernel
// route. The caller must not change the slice.
func (v *View) Prefixes() []netip.Prefix { return v.owners.foreign }

// Metric returns the ID for packets that are to go by a named metric. Unless
// some node uses that metric, it returns the default and false. A mix may have
// another ID in the next View.
func (v *View) Metric(name string) (qosroute.MetricID, bool) {
	mix, err := v.mixes.resolve(name)
	if err != nil {
		return qosroute.Airtime, false
	}
	id, ok := v.catalog[mix]
	return id, ok
}

// Paths returns up to n loop-free paths to dst, that of least airtime first.
// It searches on each call, so it is not for the data path.
func (v *View) Paths(dst nodestate.ID, n int) [][]Hop { return v.PathsBy(dst, qosroute.Airtime, n) }

// PathsBy is Paths under any metric.
func (v *View) PathsBy(dst nodestate.ID, metric qosroute.MetricID, n int) [][]Hop {
	mix := qosroute.Pure(qosroute.Airtime)
	for m, id := range v.catalog {
		if id == metric {
			mix = m
		}
	}
	return v.graph.Paths(v.self, dst, mix, n)
}

// Airtime returns the time that a packet takes over those links of a path that
// both of their ends list.
func (v *View) Airtime(path []Hop) (sum time.Duration) {
	for _, h := range path {
		from, to := v.graph.State(h.From), v.graph.State(h.To)
		if from == nil || to == nil {
			continue
		}
		if out := from.LinkTo(Neighbor{Port: h.Port, Node: h.To, PeerPort: h.PeerPort}); out != nil && to.Reverse(h.From, out) != nil {
			sum += qosroute.LinkAirtime(out, to.Reverse(h.From, out))
		}
	}
	return sum
}

// Hears reports whether a is reachable and lists a radio link to b.
func (v *View) Hears(a, b nodestate.ID) bool { return v.graph.Hears(a, b) }

// Doze returns a node's sleep schedule, which is zero if it has none. It does not allocate.
func (v *View) Doze(id nodestate.ID) nodestate.Doze {
	if s := v.graph.State(id); s != nil {
		return s.Doze
	}
	return nodestate.Doze{}
}

// Degree returns how many links a node has on one of its ports.
func (v *View) Degree(id nodestate.ID, port uint8) (links int) {
	for to := range v.graph.Links(id) {
		if to.Port == port {
			links++
		}
	}
	return links
}

func (v *View) treeFor(metric qosroute.MetricID) *qosroute.Tree {
	return cmp.Or(v.trees[metric], v.trees[qosroute.Airtime])
}

// Links yields this node's links that both ends list, with their costs under the default metric.
func (v *View) Links() iter.Seq2[Neighbor, time.Duration] { return v.graph.Links(v.self) }
