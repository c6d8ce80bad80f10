package multicast

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/nodestate"
)

var limitedBroadcast = netip.AddrFrom4([4]byte{255, 255, 255, 255})

// A Scope says who gets the packets for an address, and under which rate limit.
type Scope uint8

// The scopes.
const (
	// Unicast is any address that is none of the others.
	Unicast Scope = iota
	// Routed groups go to their members.
	Routed
	// LinkLocal groups do too, since the mesh is one link, but are limited as broadcasts are.
	LinkLocal
	// Everyone is a broadcast address, or the group of all hosts.
	Everyone
)

// A Table says which other nodes want the packets of each group. It never
// changes, so any goroutine may read it. A nil Table knows no node.
type Table struct {
	// members has, for a membership with a source, those of any source too.
	members map[nodestate.Membership][]nodestate.ID
	others  []nodestate.ID
	// broadcasts holds the broadcast addresses of this node's subnets.
	broadcasts []netip.Addr
}

// NewTable takes the states of the reachable nodes, in the order of their IDs.
func NewTable(self nodestate.ID, states []*nodestate.State) *Table {
	t := &Table{members: make(map[nodestate.Membership][]nodestate.ID)}
	for _, s := range states {
		if s.ID == self {
			t.broadcasts = broadcastsOf(s.Addresses)
			continue
		}
		t.others = append(t.others, s.ID)
		for _, m := range s.Groups {
			t.members[m] = append(t.members[m], s.ID)
		}
	}
	for m, ids := range t.members {
		if m.Source.IsValid() {
			ids = append(ids, t.members[nodestate.Membership{Group: m.Group}]...)
			slices.Sort(ids)
			t.members[m] = slices.Compact(ids)
		}
	}
	return t
}

func broadcastsOf(addresses []netip.Prefix) (broadcasts []netip.Addr) {
	const longestWithBroadcast = 30 // RFC 3021
	for _, p := range addresses {
		if p.Addr().Is4() && p.Bits() <= longestWithBroadcast {
			a := p.Addr().As4()
			binary.BigEndian.PutUint32(a[:], binary.BigEndian.Uint32(a[:])|^uint32(0)>>p.Bits())
			broadcasts = append(broadcasts, netip.AddrFrom4(a))
		}
	}
	return broadcasts
}

// Scope returns that of a destination.
func (t *Table) Scope(dst netip.Addr) Scope {
	switch {
	case dst == ippacket.AllHosts4, dst == ippacket.AllHosts6, dst == limitedBroadcast, t != nil && slices.Contains(t.broadcasts, dst):
		return Everyone
	case dst.IsLinkLocalMulticast():
		return LinkLocal
	case dst.IsMulticast():
		return Routed
	}
	return Unicast
}

// Members returns, sorted, the other nodes that want what source sends to dst.
// It does not allocate, and the caller must not change the slice.
func (t *Table) Members(dst, source netip.Addr) []nodestate.ID {
	if t == nil {
		return nil
	}
	if t.Scope(dst) == Everyone {
		return t.others
	}
	if ids, ok := t.members[nodestate.Membership{Group: dst, Source: source}]; ok {
		return ids
	}
	return t.members[nodestate.Membership{Group: dst}]
}
