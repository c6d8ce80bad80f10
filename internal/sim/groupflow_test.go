package sim_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

func talkSpec(group netip.Addr) api.FlowSpec {
	return api.FlowSpec{To: group, Rate: 80 * unit.Kbit, PacketSize: 200, Port: 5004}
}

// byBranch replaces each flow to a group by one for each of its members.
func byBranch(flows []api.Flow) (all []api.Flow) {
	for _, f := range flows {
		if !f.Spec.ToGroup() {
			all = append(all, f)
		}
		for _, m := range f.Members {
			all = append(all, api.Flow{ID: f.ID, Spec: f.Spec, State: m.State, Reason: m.Reason, Path: m.Path, DelayBoundMS: m.DelayBoundMS})
		}
	}
	return all
}

// branchTo returns how n1's first flow stands at a member, or the zero value.
func (m mesh) branchTo(h *sim.Host) api.FlowMember {
	for _, f := range m.n(1).Node.Flows() {
		for _, member := range f.Members {
			if member.Name == h.Config.Name {
				return member
			}
		}
	}
	return api.FlowMember{}
}

func (m mesh) serves(members ...*sim.Host) func() bool {
	return func() bool {
		return !slices.ContainsFunc(members, func(h *sim.Host) bool { return m.branchTo(h).State != api.FlowReserved })
	}
}

// checkBranches ends a stream, and holds it to what each member was promised.
func (m mesh) checkBranches(g *sim.GroupStream, members ...*sim.Host) {
	m.t.Helper()
	g.Stop()
	m.Run(2 * time.Second) // for the last figures to reach the source
	for _, h := range members {
		b := m.branchTo(h)
		m.checkPromise(&api.Flow{ID: strings.Join(b.Path, ">"), DelayBoundMS: b.DelayBoundMS}, g.At[h])
		if len(b.Measured) != 1 || b.Measured[0].Packets < uint64(g.At[h].Sent*9/10) {
			m.t.Errorf("of %d packets, the flow has measured %+v at %s", g.At[h].Sent, b.Measured, b.Name)
		}
	}
	if g.Duplicates > 0 {
		m.t.Errorf("%d duplicates", g.Duplicates)
	}
}

func (m mesh) releaseAll(id string) {
	m.t.Helper()
	m.n(1).Do(func(n *node.Node, _ unit.Instant) {
		if err := n.Release(0, id); err != nil {
			m.t.Fatal(err)
		}
	})
	m.await(10*time.Second, "nothing is left", m.idle)
}

func TestReservedGroupKeepsItsPromiseUnderLoad(t *testing.T) {
	group6 := netip.MustParseAddr("ff05::1:2:3")
	for _, c := range []struct {
		access config.Access
		mode   config.Multicast
		group  netip.Addr
	}{
		{config.AccessTDMA, config.MulticastTree, talkGroup}, {config.AccessTDMA, config.MulticastMesh, group6},
		{config.AccessCells, config.MulticastTree, group6}, {config.AccessSCR, config.MulticastMesh, talkGroup},
		{config.AccessCSMA, config.MulticastTree, talkGroup},
	} {
		t.Run(fmt.Sprint(c.access, ",", c.mode), func(t *testing.T) {
			t.Parallel()
			eachSeed(t, 1, func(t *testing.T, seed uint64) {
				m := newMesh(t, seed, 6*unit.Mbit)
				for _, h := range m.addWith(c.access, grid(3, 3)...) {
					h.Config.Multicast = c.mode
				}
				m.form()
				members := m.join(c.group, 3, 5, 6, 8, 9)
				m.Transfer(m.n(7), m.n(3))
				m.Transfer(m.n(9), m.n(1))
				m.reserve(m.n(1), talkSpec(c.group))
				g := m.GroupStream(m.n(1), c.group, sim.Call(5004))
				m.Run(20 * time.Second) // long enough that one lost frame is not all the loss allowed
				m.checkBranches(g, members...)
			})
		})
	}
}

func TestBranchesComeAndGoWithoutDisturbingOthers(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(3, 3))
		flow := m.reserve(m.n(1), talkSpec(talkGroup))
		if len(flow.Members) > 0 || m.slotsIn(api.SlotReserved) > 0 {
			t.Fatalf("a group without members has %+v", flow)
		}
		steady := m.join(talkGroup, 6)[0]
		m.await(time.Second, "the first member is served", m.serves(steady))
		first, alone := m.branchTo(steady), m.slotsIn(api.SlotReserved)
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		load := m.Stream(m.n(7), m.n(3), sim.Traffic{Port: 9, Rate: 3 * unit.Mbit, Size: 1200})
		others := []*sim.Host{m.n(2), m.n(9), m.n(7), m.n(5), m.n(3)}
		for _, h := range others {
			h.Join(talkGroup)
			t.Logf("%s is served after %v", h.Config.Name, m.await(3*time.Second, "the joiner is served", m.serves(h)))
		}
		for _, h := range others {
			h.Leave(talkGroup)
			m.Run(300 * time.Millisecond)
		}
		m.await(2*time.Second, "only the first branch has slots", func() bool { return m.slotsIn(api.SlotReserved) == alone })
		before := len(g.At[m.n(9)].Delays)
		m.Run(time.Second)
		g.Stop()
		m.hangUp(load)
		m.checkBranches(g, steady)
		if last := m.branchTo(steady); !slices.Equal(last.Path, first.Path) || last.DelayBoundMS != first.DelayBoundMS {
			t.Errorf("the first branch was %+v, and is %+v", first, last)
		}
		if got := len(g.At[m.n(9)].Delays); before == 0 || got != before {
			t.Errorf("n9 got %d packets as a member, and %d after", before, got-before)
		}
		m.releaseAll(flow.ID)
	})
}

// The rate is such that a second copy on the first hop would not fit.
func TestSharedHopIsReservedAndCrossedOnce(t *testing.T) {
	m := radioMesh(t, 1, 6*unit.Mbit, line(4))
	spec := api.FlowSpec{To: talkGroup, Rate: 900 * unit.Kbit, PacketSize: 1200}
	m.join(talkGroup, 4)
	m.reserve(m.n(1), spec)
	alone := m.slotsIn(api.SlotReserved)
	members := m.join(talkGroup, 2, 3, 4)
	if got := m.slotsIn(api.SlotReserved); !m.serves(members...)() || got != alone {
		t.Fatalf("members on the way took the slots from %d to %d: %+v", alone, got, m.n(1).Node.Flows())
	}
	g := m.GroupStream(m.n(1), talkGroup, sim.Traffic{Port: 5004, Rate: spec.Rate, Size: spec.PacketSize})
	m.Transfer(m.n(4), m.n(1))
	m.Run(4 * time.Second)
	m.checkBranches(g, members...)
}

func TestMemberWithoutABranchGetsBestEffort(t *testing.T) {
	for _, mode := range []config.Multicast{config.MulticastTree, config.MulticastMesh} {
		m := newMesh(t, 1, 6*unit.Mbit)
		for _, h := range m.AddRadios(line(5)...) {
			h.Config.Multicast = mode
		}
		m.n(5).Config.Readings.Doze = nodestate.Doze{Period: 200 * time.Millisecond, Awake: 160 * time.Millisecond}
		m.form()
		m.join(talkGroup, 5)
		const reason = "member n5: hop n4 → n5 has an end that dozes"
		if flow := m.answer(m.n(1), talkSpec(talkGroup)); flow.State != api.FlowRefused || flow.Reason != reason {
			t.Fatalf("with no member that can be served, the flow is %s: %s", flow.State, flow.Reason)
		}
		members := m.join(talkGroup, 3, 5)
		flow := m.reserve(m.n(1), talkSpec(talkGroup))
		if flow.Reason != reason || m.branchTo(m.n(5)).State != api.FlowLost || flow.DelayBoundMS != m.branchTo(m.n(3)).DelayBoundMS {
			t.Errorf("the flow is %+v", flow)
		}
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.Run(4 * time.Second)
		m.checkGroup(g, members...)
		m.checkBranches(g, m.n(3))
	}
}

func TestBrokenBranchIsRepairedAlone(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(3, 3))
		members := m.join(talkGroup, 2, 4, 9)
		flow := m.reserve(m.n(1), talkSpec(talkGroup))
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.Run(time.Second)
		relay := m.branchTo(m.n(9)).Path[3]
		m.Hosts[slices.IndexFunc(m.Hosts, func(h *sim.Host) bool { return h.Config.Name == relay })].Kill()
		m.await(5*time.Second, "the branch has a new path", func() bool { return m.serves(m.n(9))() && !slices.Contains(m.branchTo(m.n(9)).Path, relay) })
		m.Run(5 * time.Second)
		m.checkBranches(g, members[:2]...)
		if far := g.At[m.n(9)]; far.Gap > 2*time.Second || len(far.Delays) < far.Sent*3/4 {
			t.Errorf("n9 got %d of %d packets, with a gap of %v", len(far.Delays), far.Sent, far.Gap)
		}
		t.Log("the gap was", g.At[m.n(9)].Gap)
		m.releaseAll(flow.ID)
	})
}

func TestGroupFlowOutlivesLostAndRepeatedMessages(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(3, 3))
		flow := m.reserve(m.n(1), talkSpec(talkGroup))
		members, random := m.join(talkGroup, 9), m.Random()
		for _, h := range m.Hosts {
			h.Meddle = func(heard forward.Heard) (delays []time.Duration) {
				if heard.Type != forward.RecordReservation {
					return []time.Duration{0}
				}
				for range []int{0, 1, 1, 1, 2}[random.IntN(5)] {
					delays = append(delays, time.Duration(random.Int64N(int64(100*time.Millisecond))))
				}
				return delays
			}
		}
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		for range 25 {
			h := m.n(2 + random.IntN(7))
			if i := slices.Index(members, h); i >= 0 {
				h.Leave(talkGroup)
				members = slices.Delete(members, i, i+1)
			} else {
				h.Join(talkGroup)
				members = append(members, h)
			}
			m.Run(400 * time.Millisecond)
		}
		for _, h := range m.Hosts {
			h.Meddle = nil
		}
		m.Run(5 * time.Second)
		m.await(20*time.Second, "all members are served", m.serves(members...))
		audit{m}.awaitOrder()
		g.Stop()
		if m.Run(time.Second); g.Duplicates > 0 || g.At[m.n(9)].Loss() > 0.01 {
			t.Errorf("%d duplicates, and n9 lost %.1f%%", g.Duplicates, 100*g.At[m.n(9)].Loss())
		}
		m.releaseAll(flow.ID)
	})
}

func TestConfigAndRulesReserveForGroups(t *testing.T) {
	for name, configure := range map[string]func(*config.Config){
		"flow": func(c *config.Config) { c.Flows = []api.FlowSpec{talkSpec(talkGroup)} },
		"rule for calls": func(c *config.Config) {
			spec := api.FlowSpec{Rate: 80 * unit.Kbit, Port: 5004, BothWays: true}
			c.Rules = []config.Rule{{Port: 5004, Metric: "airtime", Reserve: &config.AutoReserve{Spec: spec, Idle: 2 * time.Second}}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			m := newMesh(t, 1, 6*unit.Mbit)
			m.AddRadios(line(3)...)
			configure(m.n(1).Config)
			m.form()
			members := m.join(talkGroup, 2, 3)
			g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
			m.Run(3 * time.Second)
			if flows := m.n(1).Node.Flows(); len(flows) != 1 || !m.serves(members...)() {
				t.Errorf("the flows are %+v", flows)
			}
			if m.checkGroup(g, members...); name != "flow" {
				m.await(5*time.Second, "the rule's flow is released", m.idle)
			}
		})
	}
}

func TestBranchesBehindALostRelayAreAllRepaired(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(3, 3))
		members := m.join(talkGroup, 6, 8, 9)
		flow := m.reserve(m.n(1), talkSpec(talkGroup))
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.Run(time.Second)
		relay := m.branchTo(m.n(9)).Path[1]
		m.Hosts[slices.IndexFunc(m.Hosts, func(h *sim.Host) bool { return h.Config.Name == relay })].Kill()
		t.Log("repaired after", m.await(5*time.Second, "all branches avoid the relay", func() bool {
			return m.serves(members...)() && !slices.ContainsFunc(members, func(h *sim.Host) bool { return slices.Contains(m.branchTo(h).Path, relay) })
		}))
		if g.Stop(); g.Duplicates > 0 {
			t.Errorf("%d duplicates", g.Duplicates)
		}
		m.Run(time.Second)
		m.Transfer(m.n(9), m.n(1))
		g = m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.Run(4 * time.Second)
		m.checkBranches(g, members...)
		if len(m.n(1).Node.Flows()) != 1 || m.only(m.n(1)).ID != flow.ID {
			t.Errorf("the flows are %+v", m.n(1).Node.Flows())
		}
	})
}

func TestReservedGroupCrossesRadiosAndCables(t *testing.T) {
	m, layout := newMesh(t, 1, 0), line(7)
	layout[3].Y, layout[4].Y, layout[5].Y, layout[6].Y = 1e4, 1e4, 2e4, 2e4
	m.AddRadios(layout...)
	m.Cable(m.n(3), m.n(4), 2*unit.Mbit, 1500)
	m.Cable(m.n(4), m.n(6), 2*unit.Mbit, 1500)
	m.form()
	members := m.join(talkGroup, 2, 4, 5, 6)
	m.reserve(m.n(1), talkSpec(talkGroup))
	g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
	m.Transfer(m.n(1), m.n(5))
	m.Stream(m.n(3), m.n(6), sim.Traffic{Port: 9, Rate: 4 * unit.Mbit, Size: 1400})
	m.Run(5 * time.Second)
	m.checkBranches(g, members...)
}

func TestEveryNodeOfAGridIsServed(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 6*unit.Mbit, grid(4, 4))
		members := m.join(talkGroup, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16)
		m.Transfer(m.n(13), m.n(4))
		m.ask(m.n(1), talkSpec(talkGroup))
		t.Log("served after", m.await(20*time.Second, "all members are served", m.serves(members...)))
		g := m.GroupStream(m.n(1), talkGroup, sim.Call(5004))
		m.Run(4 * time.Second)
		m.checkBranches(g, members...)
	})
}
