package reserve

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

var testGroup = netip.MustParseAddr("239.1.2.3")

func talk() api.FlowSpec { return api.FlowSpec{To: testGroup, Rate: 80 * unit.Kbit, PacketSize: 200} }

func (r *rig) setMembers(ids ...nodestate.ID) {
	r.members = ids
	r.n(1).RoutesChanged(r.now)
}

// paths returns the way of each member that n1's last flow serves.
func (r *rig) paths() (paths []string) {
	flows := r.n(1).Flows()
	for _, m := range flows[len(flows)-1].Members {
		if m.State == api.FlowReserved {
			paths = append(paths, strings.Join(m.Path, " "))
		}
	}
	return paths
}

func (r *rig) awaitPaths(limit time.Duration, want ...string) {
	r.t.Helper()
	r.await(limit, "the branches are "+strings.Join(want, ", "), func() bool { return slices.Equal(r.paths(), want) })
}

// Each rate fits the shared hop once, and not twice.
func TestBranchesPayForASharedHopOnce(t *testing.T) {
	for how, rate := range map[access]unit.Rate{wired: 3 * unit.Mbit, slotted: 2500 * unit.Kbit, contended: 2 * unit.Mbit} {
		r := newRig(t, chain(how, wired, wired))
		r.members = []nodestate.ID{2, 3, 4}
		spec := api.FlowSpec{To: testGroup, Rate: rate, PacketSize: 1200}
		ticket := r.ask(1, spec)
		r.run(time.Second)
		r.awaitPaths(0, "n1 n2", "n1 n2 n3", "n1 n2 n3 n4")
		if flows, _ := r.n(1).Forwarding(); len(flows) != 1 || len(flows[0].Branches) != 3 {
			t.Errorf("access %d: the source sends %+v", how, flows)
		}
		if second := r.answer(1, spec); !strings.HasPrefix(second.Reason, "member n2, the first of 3: hop n1 → n2 ") || second.State != api.FlowRefused {
			t.Errorf("access %d: a second flow is %s: %s", how, second.State, second.Reason)
		}
		r.n(1).Abandon(ticket)
		r.await(time.Second, "nothing is left", r.empty)
	}
}

func TestLateMemberKeepsToTheDelayLimitOrIsNamed(t *testing.T) {
	r := newRig(t, chain(slices.Repeat([]access{slotted}, 12)...))
	spec := talk()
	spec.MaxDelay, r.members = 40*time.Millisecond, []nodestate.ID{2}
	r.admit(1, spec)
	r.setMembers(2, 3, 13)
	r.run(3 * time.Second)
	flow := r.n(1).Flows()[0]
	r.awaitPaths(0, "n1 n2", "n1 n2 n3")
	if flow.DelayBoundMS > 40 || !strings.HasPrefix(flow.Reason, "member n13: hop n") || !strings.Contains(flow.Reason, "too slow") {
		t.Errorf("the flow is %+v", flow)
	}
}

func TestLostBranchesComeBackTogether(t *testing.T) {
	r := newRig(t, chain(wired, wired, wired, wired, wired))
	r.members = []nodestate.ID{3, 4, 5, 6}
	r.admit(1, api.FlowSpec{To: testGroup, Rate: 3 * unit.Mbit, PacketSize: 1200})
	urgent := r.ask(2, api.FlowSpec{To: address(3), Rate: 3 * unit.Mbit, PacketSize: 1200, Priority: 1})
	r.await(5*time.Second, "the flow is lost", func() bool { return r.n(1).Flows()[0].State == api.FlowLost })
	r.n(2).Abandon(urgent)
	r.await(15*time.Second, "a member is served", func() bool { return len(r.paths()) > 0 })
	r.await(time.Second, "all are served", func() bool { return len(r.paths()) == 4 })
}

func TestBranchesLeaveABreakingTrunk(t *testing.T) {
	r := newRig(t, append(chain(slotted, slotted, slotted), edge{1, 5, slotted}, edge{5, 3, slotted}))
	r.members = []nodestate.ID{3, 4}
	r.admit(1, talk())
	r.awaitPaths(0, "n1 n2 n3", "n1 n2 n3 n4")
	r.leaving = 2
	r.n(1).RoutesChanged(r.now)
	r.awaitPaths(3*time.Second, "n1 n5 n3", "n1 n5 n3 n4")
}

func TestMembersBeyondTheLimitWaitForABranch(t *testing.T) {
	var edges []edge
	var members []nodestate.ID
	for id := nodestate.ID(2); id <= forward.MaxBranches+2; id++ {
		edges, members = append(edges, edge{1, id, wired}), append(members, id)
	}
	r := newRig(t, edges)
	r.members = members
	flow := r.answer(1, api.FlowSpec{To: testGroup, Rate: 16 * unit.Kbit})
	if len(r.paths()) != forward.MaxBranches || !strings.HasPrefix(flow.Reason, "member n66: no branch is left") {
		t.Fatalf("%d are served: %s", len(r.paths()), flow.Reason)
	}
	r.setMembers(members[1:]...)
	r.await(time.Second, "the last member is served", func() bool { return slices.Contains(r.paths(), "n1 n66") })
}
