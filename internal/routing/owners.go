package routing

import (
	"net/netip"
	"slices"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// owners says which node takes the packets for each address.
type owners struct {
	*roll
	networks map[netip.Prefix]nodestate.ID
	// lengths holds the prefix lengths in networks, longest first, for IPv4 and IPv6.
	lengths [2][]int
	// foreign is what the kernel would not send to the TUN device unless told.
	foreign []netip.Prefix
}

// newOwners takes states in the order of their IDs, so that the lowest ID wins
// a tie between gateways on every node.
func newOwners(own *nodestate.State, states []*nodestate.State, roll *roll, tree *qosroute.Tree) *owners {
	o := &owners{roll: roll, networks: map[netip.Prefix]nodestate.ID{}}
	for _, s := range states {
		for _, p := range s.Announce {
			if rival, taken := o.networks[p]; !taken || nearer(tree, s.ID, rival) {
				o.networks[p] = s.ID
			}
		}
	}
	for p := range o.networks {
		if lengths := &o.lengths[family(p.Addr())]; !slices.Contains(*lengths, p.Bits()) {
			*lengths = append(*lengths, p.Bits())
		}
	}
	for _, lengths := range o.lengths {
		slices.Sort(lengths)
		slices.Reverse(lengths)
	}
	o.foreign = o.foreignTo(own)
	return o
}

func nearer(tree *qosroute.Tree, a, b nodestate.ID) bool {
	costA, _ := tree.Cost(a)
	costB, _ := tree.Cost(b)
	return costA < costB
}

func family(addr netip.Addr) int {
	if addr.Is4() {
		return 0
	}
	return 1
}

// foreignTo leaves out what the subnets of the node's own addresses already route.
func (o *owners) foreignTo(own *nodestate.State) []netip.Prefix {
	foreign := slices.Clone(o.foreignHosts)
	for p, id := range o.networks {
		if id != own.ID && !slices.ContainsFunc(own.Addresses, func(subnet netip.Prefix) bool { return subnet.Masked() == p }) {
			foreign = append(foreign, p)
		}
	}
	slices.SortFunc(foreign, netip.Prefix.Compare)
	return slices.Compact(foreign)
}

func hostPrefix(addr netip.Addr) netip.Prefix { return netip.PrefixFrom(addr, addr.BitLen()) }

func (o *owners) lookup(addr netip.Addr) (nodestate.ID, bool) {
	if id, ok := o.hosts[addr]; ok {
		return id, true
	}
	for _, bits := range o.lengths[family(addr)] {
		if id, ok := o.networks[netip.PrefixFrom(addr, bits).Masked()]; ok {
			return id, true
		}
	}
	return 0, false
}
