package interest

import (
	"cmp"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
)

// stream has host 0 send to the group, and waits until the mesh is at rest.
func (n *network) stream(members ...int) (source *host) {
	n.t.Helper()
	n.join(members...)
	n.send(0, toGroup)
	n.run(3 * time.Second)
	n.checkTree(n.hosts[0])
	return n.hosts[0]
}

func (n *network) core(h *host) int { return slices.Index(n.hosts, n.byID[h.route(toGroup).Core]) }

func (n *network) highest(members ...int) int {
	return slices.MaxFunc(members, func(a, b int) int { return cmp.Compare(n.hosts[a].self, n.hosts[b].self) })
}

func TestMembersWithoutASourceSayNothing(t *testing.T) {
	n := newGrid(t, 1, 3, 3)
	n.join(2, 4, 8)
	if n.run(time.Minute); n.messages > 0 {
		t.Errorf("%d messages went", n.messages)
	}
}

func TestAMeshAtRestOnlyRenewsItsRequest(t *testing.T) {
	n := newGrid(t, 1, 3, 3)
	source := n.stream(2, 4, 8)
	for i := range n.hosts { // more sources add nothing
		n.send(i, toGroup)
	}
	before, route := n.messages, source.route(toGroup)
	const renewals, directions = 10, 24
	n.run(renewals * (Lifetime - renewal))
	if sent, most := n.messages-before, (renewals+1)*directions*2; sent > most || !source.route(toGroup).equal(route) {
		t.Errorf("%d messages went, where an entry and an acknowledgement each way are %d; the route went from %+v to %+v",
			sent, most, route, source.route(toGroup))
	}
}

func TestPartsElectTheirOwnCoresAndMerge(t *testing.T) {
	n := newGrid(t, 1, 6, 1)
	n.link(2, 3, 0)
	n.send(5, toGroup)
	left, right := n.stream(1, 4), n.hosts[5]
	if n.core(left) != 1 || n.core(right) != 4 {
		t.Fatalf("the cores are %d and %d", n.core(left), n.core(right))
	}
	n.link(2, 3, time.Millisecond)
	winner := n.highest(1, 4)
	n.await(time.Second, "the meshes have merged", func() bool {
		return n.core(left) == winner && n.core(right) == winner && n.reaches(left) && n.reaches(right)
	})
	n.link(2, 3, 0)
	n.await(2*time.Second, "each part has a core again", func() bool { return n.core(left) == 1 && n.core(right) == 4 })
}

func TestACoreThatLeavesIsSucceeded(t *testing.T) {
	n := newGrid(t, 1, 3, 3)
	source := n.stream(2, 6, 8)
	n.leave(n.core(source))
	n.run(3 * time.Second)
	n.checkTree(source)
}

func TestJoinsAndLeavesConcernOnlyTheirBranch(t *testing.T) {
	n := newGrid(t, 1, 8, 1)
	source := n.stream(4)
	before := n.messages
	n.join(6)
	n.await(50*time.Millisecond, "the new member is reached", func() bool { return n.reaches(source) })
	n.run(time.Second)
	n.leave(6)
	n.await(50*time.Millisecond, "the branch is gone", func() bool { return n.spread(source)[n.hosts[5]] == 0 })
	if n.run(time.Second); n.messages-before != 8 {
		t.Errorf("%d messages went, not an entry and an acknowledgement for each of two hops, twice", n.messages-before)
	}
}

// On a ring the other way round is longer, and so not feasible in the same version.
func TestABreakIsMendedByANewVersionOfTheSameCore(t *testing.T) {
	n := newGrid(t, 1, 6, 1)
	n.link(0, 5, time.Millisecond)
	source := n.stream(1)
	before := source.meshes[0].label
	n.link(0, 1, 0)
	if next := source.route(toGroup).Next; next != noNextHop {
		t.Fatalf("the source takes %v at once", next)
	}
	n.await(500*time.Millisecond, "the member is reached again", func() bool { return n.reaches(source) })
	if after := source.meshes[0].label; after.reign != before.reign || after.sequence <= before.sequence {
		t.Errorf("the label went from %+v to %+v", before, after)
	}
}

func TestAFeasibleNeighborTakesOverAtOnce(t *testing.T) {
	n := newGrid(t, 1, 2, 2)
	source := n.stream(3)
	n.link(0, slices.Index(n.hosts, n.byID[source.route(toGroup).Next.Node]), 0)
	if !n.reaches(source) {
		t.Errorf("the source has %+v", source.route(toGroup))
	}
}

func TestAMeshLeavesALinkThatGrowsDear(t *testing.T) {
	n := newGrid(t, 1, 4, 1)
	n.link(0, 3, time.Millisecond)
	source := n.stream(1)
	n.link(0, 1, 10*time.Millisecond)
	if n.run(time.Second); len(n.path(source, toGroup)) != 4 {
		t.Errorf("the source has %+v", source.route(toGroup))
	}
}

func TestANeighborThatNeverAnswersKeepsAMeshFromBeingReady(t *testing.T) {
	n := newGrid(t, 1, 3, 1)
	n.believe(2, 1, 0)
	n.join(1)
	n.send(0, toGroup)
	if n.run(10 * time.Second); n.hosts[0].route(toGroup).Ready || n.core(n.hosts[0]) != 1 {
		t.Errorf("the source has %+v", n.hosts[0].route(toGroup))
	}
}

func TestAFloodOfRequestsMeetsTheLimits(t *testing.T) {
	n := newGrid(t, 1, 20, 1)
	for i, h := range n.hosts {
		for j := range 100 {
			h.Request(n.now, Target{Group: netip.AddrFrom4([4]byte{239, 0, byte(i), byte(j)})})
		}
		if n.step(h); len(h.meshes) != openBurst || h.refused != 100-openBurst {
			t.Fatalf("a host opened %d meshes and counted %d refusals", len(h.meshes), h.refused)
		}
		h.refused = 0
	}
	n.run(10 * time.Second)
	for _, h := range n.hosts {
		if len(h.meshes) > MaxMeshes {
			t.Errorf("a host keeps %d meshes", len(h.meshes))
		}
	}
	if !slices.ContainsFunc(n.hosts, func(h *host) bool { return h.refused > 0 }) {
		t.Error("no full table counted a refusal")
	}
}

func TestRestlessMembersKeepToALinksBudget(t *testing.T) {
	n := newGrid(t, 1, 2, 1)
	var groups []netip.Addr
	for i := range nodestate.MaxGroups {
		groups = append(groups, netip.AddrFrom4([4]byte{239, 0, 0, byte(i)}))
		n.hosts[0].wants = append(n.hosts[0].wants, Target{Group: groups[i]})
	}
	n.hosts[0].SetGroups(n.now, groups)
	n.run(Lifetime)
	before := n.bytes
	for i := range 1000 {
		n.hosts[1].SetGroups(n.now, groups[:i%2*len(groups)])
		n.step(n.hosts[1])
		n.run(time.Millisecond)
	}
	if sent, most := n.bytes-before, linkBudget.BytesIn(time.Second); sent > most || sent < most/2 {
		t.Errorf("%d bytes went in a second, under a budget of %d", sent, most)
	}
}
