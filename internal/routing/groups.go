package routing

import (
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// SetGroups replaces this node's memberships, which must be sorted, and keeps
// the slice. On an error nothing changes.
func (r *Router) SetGroups(now unit.Instant, groups []nodestate.Membership) error {
	part := nodestate.State{ID: r.id, Groups: groups}
	if err := part.Validate(); err != nil {
		return err
	}
	r.own.want.Groups = groups
	r.review(now)
	return nil
}

// States returns those of the reachable nodes, this one included, in the order
// of their IDs. The caller must not change them.
func (v *View) States() []*nodestate.State { return v.states }
