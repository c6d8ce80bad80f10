package forward

import (
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// toGroup stands for the exit of flows that have many.
const toGroup nodestate.ID = 0

// carriedOver returns the trees that are not yet to be forgotten, without their links.
func carriedOver(now unit.Instant, old map[FlowKey]*flowTree) map[FlowKey]*flowTree {
	trees := make(map[FlowKey]*flowTree, len(old))
	for key, was := range old {
		t := &flowTree{gate: was.gate, members: was.members, forgetAt: was.forgetAt}
		if t.forgetAt == 0 {
			t.forgetAt = now.Add(treeMemory)
		}
		if now < t.forgetAt {
			trees[key] = t
		}
	}
	return trees
}

func (t *flowTable) tree(key FlowKey) *flowTree {
	if t.trees[key] == nil {
		t.trees[key] = new(flowTree)
	}
	return t.trees[key]
}

// addLink adds one link of a tree. fl is its queue so far, or nil.
func (t *flowTable) addLink(fl *flow, next *Flow) *flow {
	if fl == nil {
		fl = new(flow)
	}
	tree := t.tree(next.Key)
	if next.Entry != nil && len(tree.links) == 0 {
		tree.gate.Flow = next
		t.entering[toGroup] = append(t.entering[toGroup], &tree.gate)
	}
	fl.Flow, fl.branches = next, tree.learn(next.Branches...)
	t.all, tree.links = append(t.all, fl), append(tree.links, fl)
	return fl
}

// addExits notes the branches that end here.
func (t *flowTable) addExits(exits []Exit) {
	for _, e := range exits {
		if e.Branch != (Branch{}) {
			t.tree(e.Key).learn(e.Branch)
		}
	}
}

// has reports whether a queue is still in use.
func (t *flowTable) has(fl *flow) bool {
	return t.byKey[fl.Key] == fl || t.trees[fl.Key].link(fl.Next) == fl
}
