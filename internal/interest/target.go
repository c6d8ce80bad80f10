package interest

import (
	"cmp"
	"net/netip"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A Target is what a mesh leads to. Exactly one field is set.
type Target struct {
	Group netip.Addr
	// Node is the only member, and so the core, of a mesh for unicast.
	Node nodestate.ID
}

func (t Target) isGroup() bool { return t.Group.IsValid() }

func (t Target) compare(o Target) int {
	return cmp.Or(t.Group.Compare(o.Group), cmp.Compare(t.Node, o.Node))
}
