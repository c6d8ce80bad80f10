package scenario

import (
	"net/netip"
	"slices"
)

// groupOf returns the group of one of Scenario.Flows.
func groupOf(entry int) netip.Addr {
	return netip.AddrFrom4([4]byte{239, 77, byte((entry + 1) >> 8), byte(entry + 1)})
}

// drawMembers settles who listens to each flow, before the nodes start.
func (l *Live) drawMembers() {
	random := l.random(drawGroups)
	for i, f := range l.Scenario.Flows {
		members := slices.Clone(f.Members)
		if f.RandomMembers > 0 {
			for _, index := range random.Perm(len(l.Hosts)) {
				if n := Number(index + 1); len(members) < len(f.Members)+f.RandomMembers && n != f.From && !slices.Contains(members, n) {
					members = append(members, n)
				}
			}
		}
		slices.Sort(members)
		l.members = append(l.members, slices.Compact(members))
		for _, n := range l.members[i] {
			b := &l.bodies[n.index()]
			b.groups = append(b.groups, groupOf(i))
		}
	}
}

// loneMember returns a group's only member, which must not be drawn as its source, or else Anyone.
func (l *Live) loneMember(entry int) Number {
	if members := l.members[entry]; len(members) == 1 {
		return members[0]
	}
	return Anyone
}

func (s *session) sendToGroup() {
	s.group = s.live.GroupStream(s.from, groupOf(s.result.Entry), s.traffic)
	for _, n := range s.live.members[s.result.Entry] {
		if h := s.live.Host(n); h != s.from {
			s.follow(s.from, h, s.group.At[h])
		}
	}
}

func (c *checker) checkMembers(f Flow) {
	c.need(f.To == Anyone, "to", "is not used by multicast; list the receivers, as in members = [2, 3]")
	for _, n := range f.Members {
		c.node("members", n)
	}
	others := slices.Compact(slices.Sorted(slices.Values(f.Members)))
	others = slices.DeleteFunc(others, func(n Number) bool { return n == f.From })
	c.need(len(others)+f.RandomMembers > 0, "members", "has no receiver; write members = [2, 3] or random_members = 5")
	c.need(len(others)+f.RandomMembers < len(c.Nodes) || f.RandomMembers == 0, "random_members", "there are only %d nodes besides the source; write fewer", len(c.Nodes)-1)
}
