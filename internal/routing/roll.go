package routing

import (
	"net/netip"
	"slices"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A roll is what follows from the reachable nodes' names and addresses alone.
// Links change far more often than those, so views share one while they can.
type roll struct {
	hosts map[netip.Addr]nodestate.ID
	// foreignHosts are the addresses outside this node's own subnets.
	foreignHosts []netip.Prefix
}

// newRoll takes states in the order of their IDs, so that the lowest ID wins an
// address on every node.
func newRoll(own *nodestate.State, states []*nodestate.State) *roll {
	r := &roll{hosts: make(map[netip.Addr]nodestate.ID, len(states))}
	for _, s := range slices.Backward(states) {
		for _, p := range s.Addresses {
			r.hosts[p.Addr()] = s.ID
			if !slices.ContainsFunc(own.Addresses, func(subnet netip.Prefix) bool { return subnet.Contains(p.Addr()) }) {
				r.foreignHosts = append(r.foreignHosts, hostPrefix(p.Addr()))
			}
		}
	}
	return r
}

// sameRoll reports whether two lists of states have the same nodes, names and addresses.
func sameRoll(before, after []*nodestate.State) bool {
	return slices.EqualFunc(before, after, func(a, b *nodestate.State) bool {
		return a == b || a.ID == b.ID && a.Name == b.Name && slices.Equal(a.Addresses, b.Addresses)
	})
}
