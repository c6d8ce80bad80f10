package routing

import (
	"net/netip"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// A View is the routes at one moment. It never changes, so any goroutine may read it.
type View struct {
	tree   *qosroute.Tree
	owners *owners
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

func (v *View) treeFor(qosroute.MetricID) *qosroute.Tree { return v.tree }

func (v *View) same(o *View) bool { return v.tree.SamePaths(o.tree) && v.owners.same(o.owners) }
