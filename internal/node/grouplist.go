package node

import (
	"cmp"
	"maps"
	"net/netip"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// Groups lists the groups that have members, or that the host sends to.
func (n *Node) Groups(now unit.Instant) []api.Group {
	list := groupList{}
	for _, s := range n.router.View().States() {
		memberships := s.Groups
		if s.ID == n.id {
			memberships = n.groups.local.Groups()
		}
		for _, m := range memberships {
			list.addMember(m, n.member(s.ID))
		}
	}
	for _, s := range n.groups.senders.Active(now) {
		g := list.group(s.Group)
		g.Senders = append(g.Senders, s.Source)
	}
	for _, m := range n.Meshes() {
		if m.Group.IsValid() {
			list.group(m.Group).Mesh = &m
		}
	}
	return list.sorted()
}

func (n *Node) member(id nodestate.ID) api.Member {
	m := api.Member{Name: n.router.Name(id), Path: []string{n.router.Name(n.id)}}
	for _, hop := range n.router.View().Path(id, qosroute.Airtime) {
		m.Path = append(m.Path, n.router.Name(hop.To))
	}
	return m
}

type groupList map[netip.Addr]*api.Group

func (l groupList) group(addr netip.Addr) *api.Group {
	if l[addr] == nil {
		l[addr] = &api.Group{Address: addr}
	}
	return l[addr]
}

// addMember takes one node's memberships one after another.
func (l groupList) addMember(m nodestate.Membership, member api.Member) {
	g := l.group(m.Group)
	if len(g.Members) == 0 || g.Members[len(g.Members)-1].Name != member.Name {
		g.Members = append(g.Members, member)
	}
	if last := &g.Members[len(g.Members)-1]; m.Source.IsValid() {
		last.Sources = append(last.Sources, m.Source)
	}
}

// sorted returns the groups by address, each with its nearest members first.
func (l groupList) sorted() (groups []api.Group) {
	for _, addr := range slices.SortedFunc(maps.Keys(l), netip.Addr.Compare) {
		slices.SortFunc(l[addr].Members, func(a, b api.Member) int {
			return cmp.Or(cmp.Compare(len(a.Path), len(b.Path)), cmp.Compare(a.Name, b.Name))
		})
		groups = append(groups, *l[addr])
	}
	return groups
}
