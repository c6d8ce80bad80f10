package sim_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func release(h *sim.Host, id string) (err error) {
	h.Do(func(n *node.Node, now unit.Instant) { err = n.Release(now, id) })
	return err
}

// only returns the one flow that a host has.
func (m mesh) only(h *sim.Host) *api.Flow {
	m.t.Helper()
	flows := h.Node.Flows()
	if len(flows) != 1 {
		m.t.Fatalf("%s has the flows %+v", h.Config.Name, flows)
	}
	return &flows[0]
}

func TestRefusalsNameTheHopAndLeaveNothing(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*api.FlowSpec)
		want   string
	}{
		"too fast for one hop":  {func(s *api.FlowSpec) { s.Rate = 100 * unit.Gbit }, "hop n1 → n2 lacks slots"},
		"too fast for the path": {func(s *api.FlowSpec) { s.Rate, s.BothWays = 2*unit.Mbit, false }, "hop n3 → n4 lacks slots"},
		"too tight a bound":     {func(s *api.FlowSpec) { s.MaxDelay = 10 * time.Millisecond }, "the least delay on this path is"},
	} {
		t.Run(name, func(t *testing.T) {
			m := radioMesh(t, 1, 0, line(5))
			spec := callSpec(m.n(5), 5004, 0)
			c.change(&spec)
			if flow := m.answer(m.n(1), spec); flow.State != api.FlowRefused || !strings.Contains(flow.Reason, c.want) {
				t.Errorf("the flow is %s: %s", flow.State, flow.Reason)
			}
			if !m.idle() {
				t.Error("the request left something behind")
			}
		})
	}
}

func TestRequestsThatMakeNoSenseAreErrors(t *testing.T) {
	m := radioMesh(t, 1, 0, line(2))
	for want, change := range map[string]func(*api.FlowSpec){
		"no node":         func(s *api.FlowSpec) { s.To = netip.MustParseAddr("10.99.0.1") },
		"is at this node": func(s *api.FlowSpec) { s.To = m.n(1).Addr() },
		"MTU":             func(s *api.FlowSpec) { s.PacketSize = 9000 },
	} {
		spec := callSpec(m.n(2), 5004, 0)
		change(&spec)
		if _, err := m.n(1).Reserve(spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if err := release(m.n(1), "n1-9"); err == nil {
		t.Error("an unknown flow was released")
	}
}

func TestFlowsEndAndLeaveNothing(t *testing.T) {
	for name, end := range map[string]func(m mesh, id string){
		"released": func(m mesh, id string) {
			if err := release(m.n(1), id); err != nil {
				m.t.Fatal(err)
			}
		},
		"source killed":  func(m mesh, _ string) { m.n(1).Kill() },
		"source restart": func(m mesh, _ string) { m.n(1).Start() },
		"time is over":   func(m mesh, _ string) { m.Run(time.Minute) },
	} {
		t.Run(name, func(t *testing.T) {
			m := radioMesh(t, 1, 0, line(5))
			spec := callSpec(m.n(4), 5004, 0)
			spec.For = 80 * time.Second
			flow := m.reserve(m.n(1), spec)
			m.Run(20 * time.Second)
			for _, h := range m.Hosts[:4] {
				if got := m.only(h); got.ID != flow.ID || got.State != api.FlowReserved || !slices.Equal(got.Path, flow.Path) {
					t.Errorf("without traffic, %s has %+v", h.Config.Name, got)
				}
			}
			end(m, flow.ID)
			m.await(5*time.Second, "nothing is left", m.idle)
		})
	}
}

func TestStandingFlowWaitsForItsDestination(t *testing.T) {
	m := newMesh(t, 1, 0)
	m.AddRadios(line(3)...)
	m.n(1).Config.Flows = []api.FlowSpec{callSpec(m.n(3), 5004, 0)}
	m.n(1).Start()
	m.n(2).Start()
	m.Run(30 * time.Second)
	if flow := m.only(m.n(1)); flow.State != api.FlowLost || !strings.Contains(flow.Reason, "no path") {
		t.Errorf("the flow is %s: %s", flow.State, flow.Reason)
	}
	m.n(3).Start()
	m.await(3*time.Second, "the flow is reserved", func() bool { return m.only(m.n(1)).State == api.FlowReserved })
}

func TestTwentyCallsAtOnce(t *testing.T) {
	for name, c := range map[string]struct {
		far      pair
		maxDelay time.Duration
		least    int
	}{
		"both ends of the path": {pair{5, 1}, 0, 8},
		"both ends of the line": {pair{6, 2}, 80 * time.Millisecond, 6},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 3, func(t *testing.T, seed uint64) {
				m := radioMesh(t, seed, 0, line(6))
				m.Transfer(m.n(1), m.n(5))
				m.Run(time.Second)
				ends := [2]pair{{1, 5}, c.far}
				var flows []*api.Flow
				for i := range 20 {
					flows = append(flows, m.ask(m.n(ends[i%2].from), callSpec(m.n(ends[i%2].to), uint16(5000+i), c.maxDelay)))
				}
				took := m.await(16*time.Second, "all are answered", func() bool {
					return !slices.ContainsFunc(flows, func(f *api.Flow) bool { return f.State == "" })
				})
				calls := make(map[*api.Flow][]*sim.Stream)
				var all []*sim.Stream
				for i, flow := range flows {
					call := m.talk(m.n(ends[i%2].from), m.n(ends[i%2].to), uint16(5000+i))
					if all = append(all, call...); flow.State == api.FlowReserved {
						calls[flow] = call
					}
				}
				m.Run(10 * time.Second)
				m.hangUp(all...)
				for flow, call := range calls {
					m.checkPromise(flow, call...)
				}
				if t.Logf("%d calls admitted in %v", len(calls), took); len(calls) < c.least {
					t.Errorf("only %d calls were admitted; the last was refused because %s", len(calls), flows[19].Reason)
				}
			})
		})
	}
}

func TestCallIsRepairedWhenItsRelayIsCarriedAway(t *testing.T) {
	eachSeed(t, 6, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, grid(3, 3))
		flow := m.reserve(m.n(1), callSpec(m.n(9), 5004, 80*time.Millisecond))
		m.Transfer(m.n(1), m.n(9))
		m.Transfer(m.n(9), m.n(1))
		before := m.talk(m.n(1), m.n(9), 5004)
		m.Run(3 * time.Second)
		gone := flow.Path[1+seed%3]
		m.named(gone).Move(farAway)
		took := m.await(5*time.Second, "the call is reserved on another path", func() bool {
			now := m.only(m.n(1))
			return now.State == api.FlowReserved && !slices.Contains(now.Path, gone)
		})
		m.Run(time.Second)
		m.hangUp(before...)
		if gap := max(before[0].Gap, before[1].Gap); gap > time.Second {
			t.Errorf("the call had a gap of %v", gap)
		}
		t.Logf("gap %v, reserved again after %v", max(before[0].Gap, before[1].Gap), took)
		after := m.talk(m.n(1), m.n(9), 5004)
		m.Run(10 * time.Second)
		m.hangUp(after...)
		m.checkPromise(m.only(m.n(1)), after...)
	})
}

func TestHigherPriorityTakesTheAirAndTheOwnerIsTold(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(4))
		big := func(to *sim.Host, priority uint8) api.FlowSpec {
			return api.FlowSpec{To: to.Addr(), Rate: 3 * unit.Mbit, PacketSize: 1200, Port: 9, Priority: priority}
		}
		m.reserve(m.n(1), big(m.n(2), 1))
		if flow := m.answer(m.n(4), big(m.n(3), 1)); flow.State != api.FlowRefused {
			t.Fatalf("a flow of the same priority is %s", flow.State)
		}
		urgent := m.reserve(m.n(4), big(m.n(3), 2))
		m.await(5*time.Second, "the first flow is lost", func() bool { return m.only(m.n(1)).State == api.FlowLost })
		if err := release(m.n(4), urgent.ID); err != nil {
			t.Fatal(err)
		}
		m.await(5*time.Second, "the first flow is back", func() bool { return m.only(m.n(1)).State == api.FlowReserved })
	})
}

func TestFlowCrossesRadiosAndACable(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		layout := line(6)
		for i := range layout[3:] {
			layout[3+i].Y = 1e4
		}
		m.AddRadios(layout...)
		m.Cable(m.n(3), m.n(4), 2*unit.Mbit, 1500)
		m.form()
		flow := m.reserve(m.n(1), callSpec(m.n(6), 5004, 120*time.Millisecond))
		call := m.talk(m.n(1), m.n(6), 5004)
		m.Transfer(m.n(1), m.n(6))
		m.Stream(m.n(3), m.n(4), sim.Traffic{Port: 9, Rate: 8 * unit.Mbit, Size: 1400})
		m.Run(10 * time.Second)
		m.hangUp(call...)
		m.checkPromise(flow, call...)
		spec := api.FlowSpec{To: m.n(4).Addr(), Rate: 1500 * unit.Kbit, PacketSize: 1200}
		if got := m.answer(m.n(3), spec); !strings.Contains(got.Reason, "hop n3 → n4 has") {
			t.Errorf("a flow beyond the cable's share is %s: %s", got.State, got.Reason)
		}
	})
}

func TestMismatchedAccessIsRefusedAtOnce(t *testing.T) {
	m := newMesh(t, 1, 0)
	m.AddRadios(line(2)...)[1].Config.Interfaces[0].Access = config.AccessCSMA
	m.Start()
	m.await(3*time.Second, "the nodes know each other", func() bool { return len(m.n(1).Node.Nodes()) == 2 })
	flow := m.ask(m.n(1), callSpec(m.n(2), 5004, 0))
	if m.Run(100 * time.Millisecond); !strings.Contains(flow.Reason, "different access methods") {
		t.Errorf("the flow is %q: %s", flow.State, flow.Reason)
	}
}

func TestACallOnAnIdleMeshDoesNotCollideWithItself(t *testing.T) {
	eachSeed(t, 5, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(5))
		flow := m.reserve(m.n(1), callSpec(m.n(5), 5004, 0))
		before := m.Air.Stats().Retries
		call := m.talk(m.n(1), m.n(5), 5004)
		m.Run(10 * time.Second)
		m.hangUp(call...)
		m.checkPromise(flow, call...)
		// Signalling in free slots still meets now and then.
		if retries := m.Air.Stats().Retries - before; retries > 30 {
			t.Errorf("%d retries", retries)
		}
	})
}
