package routing

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// clashPatience is how long two nodes must make the same claim before it is
// reported. A restarted node clashes with its own ghost until its neighbours
// notice that the ghost is silent.
const clashPatience = 10 * time.Second

// A claim is a name or an address.
type claim struct {
	name    string
	address netip.Addr
}

// A clash is a claim of two nodes. The lower ID wins on every node.
type clash struct {
	claim
	winner, loser nodestate.ID
}

// claims tracks the clashes among reachable nodes.
type claims struct {
	clashes []clash
	// confirm holds when each clash counts as real; Never once it does.
	confirm map[clash]unit.Instant
	due     unit.Instant
}

func (c *claims) update(now unit.Instant, states []*nodestate.State) {
	known := c.confirm
	*c = claims{confirm: map[clash]unit.Instant{}, due: unit.Never}
	first := make(map[claim]nodestate.ID, 2*len(states))
	stake := func(what claim, id nodestate.ID) {
		winner, taken := first[what]
		if !taken || winner == id {
			first[what] = id
			return
		}
		found := clash{what, winner, id}
		at, ok := known[found]
		if !ok {
			at = now.Add(clashPatience)
		}
		c.clashes, c.confirm[found], c.due = append(c.clashes, found), at, min(c.due, at)
	}
	for _, s := range states {
		if s.Name != "" {
			stake(claim{name: s.Name}, s.ID)
		}
		for _, p := range s.Addresses {
			stake(claim{address: p.Addr()}, s.ID)
		}
	}
}

// lostName reports whether another node has won the name of node id.
func (c *claims) lostName(id nodestate.ID) bool {
	return slices.ContainsFunc(c.clashes, func(x clash) bool {
		return x.loser == id && x.name != "" && c.confirm[x] == unit.Never
	})
}

func (r *Router) warnOfClashes(now unit.Instant) {
	c := &r.claims
	c.due = unit.Never
	for _, x := range c.clashes {
		if c.confirm[x] <= now {
			c.confirm[x] = unit.Never
			r.warnOf(x)
		}
		c.due = min(c.due, c.confirm[x])
	}
}

func (r *Router) warnOf(x clash) {
	other := x.winner
	if other == r.id {
		other = x.loser
	} else if x.loser != r.id {
		return
	}
	who := []any{"other", r.Name(other), "other_id", other.String(), "kept_by_this_node", x.winner == r.id}
	if x.name != "" {
		r.log.Warn("another node has this node's name; change one of them", append(who, "name", x.name)...)
	} else {
		r.log.Warn("another node has this node's address; change one of them", append(who, "address", x.address)...)
	}
}
