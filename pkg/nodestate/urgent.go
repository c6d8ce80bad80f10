package nodestate

import (
	"slices"

	"github.com/meshd/meshd/pkg/unit"
)

// passDownTree sends a withdrawal by unicast, which a radio retries, to this
// node's children in the fewest-hop tree from its origin. Nodes with the same
// table find the same tree, so the whole mesh is told at the cost of one
// unicast a node. The ordinary flood covers for tables that differ.
func (d *Diffuser) passDownTree(now unit.Instant, rel *relay) {
	parents := d.table.parents(rel.id)
	isChild := func(p *peer) bool {
		return parents[p.to.Node] == d.table.self && !slices.Contains(rel.holders, p.to.Node)
	}
	for _, p := range d.bestLinks(isChild) {
		p.push(now, rel)
		rel.served = append(rel.served, p.to.Node)
	}
}

// parents searches breadth first from root, as far as this node, and returns
// the node from which each was reached.
func (t *Table) parents(root ID) map[ID]ID {
	parents := map[ID]ID{root: 0}
	for queue := []*State{t.State(root)}; len(queue) > 0; queue = queue[1:] {
		s := queue[0]
		for i := range s.Links {
			l := &s.Links[i]
			if _, seen := parents[l.Peer]; seen {
				continue
			}
			if peer := t.State(l.Peer); peer != nil && peer.Reverse(s.ID, l) != nil {
				parents[l.Peer] = s.ID
				queue = append(queue, peer)
			}
		}
		if s.ID == t.self {
			break
		}
	}
	return parents
}
