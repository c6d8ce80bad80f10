package sim_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

func delayAll(d time.Duration) func(forward.Heard) []time.Duration {
	return func(forward.Heard) []time.Duration { return []time.Duration{d} }
}

// fan joins n1 to n2 through a relay for each rate. The tables prefer them in order.
func fan(t *testing.T, discovery config.Discovery, rates ...unit.Rate) mesh {
	m := newMesh(t, 1, 0)
	from, to := m.Add(), m.Add()
	from.Config.Discovery = discovery
	for i, rate := range rates {
		relay := m.Add()
		m.Cable(from, relay, unit.Gbit, 1500)
		m.Cable(relay, to, rate, 1500)
		relay.Config.Interfaces[0].Cost = time.Duration(i+1) * 100 * time.Millisecond
		from.Config.Interfaces[i].Cost = relay.Config.Interfaces[0].Cost
	}
	m.form()
	m.Run(time.Second)
	return m
}

func TestDiscovery(t *testing.T) {
	const slow, fast = unit.Mbit, 100 * unit.Mbit
	for name, c := range map[string]struct {
		discovery config.Discovery
		rates     []unit.Rate
		relay     string // empty if the flow is to be refused
	}{
		"the best path":          {config.DiscoveryAuto, []unit.Rate{fast, fast}, "n3"},
		"the tables' third":      {config.DiscoveryTables, []unit.Rate{slow, slow, fast}, "n5"},
		"beyond the tables":      {config.DiscoveryAuto, []unit.Rate{slow, slow, slow, slow, fast}, "n7"},
		"kept to the tables":     {config.DiscoveryTables, []unit.Rate{slow, slow, slow, slow, fast}, ""},
		"flood only":             {config.DiscoveryFlood, []unit.Rate{slow, fast}, "n4"},
		"nowhere, by flood":      {config.DiscoveryFlood, []unit.Rate{slow, slow}, ""},
		"nowhere, by either way": {config.DiscoveryAuto, []unit.Rate{slow, slow, slow, slow}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			m := fan(t, c.discovery, c.rates...)
			flow := m.answer(m.n(1), api.FlowSpec{To: m.n(2).Addr(), Rate: 5 * unit.Mbit})
			if c.relay == "" && (flow.State != api.FlowRefused || !m.idle()) || c.relay != "" && !slices.Contains(flow.Path, c.relay) {
				t.Errorf("the flow is %s on %v: %s", flow.State, flow.Path, flow.Reason)
			}
		})
	}
}

func TestFloodFindsARadioPath(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		m.AddRadios(grid(3, 3)...)
		m.n(1).Config.Discovery = config.DiscoveryFlood
		m.form()
		m.Transfer(m.n(3), m.n(7))
		flow := m.reserve(m.n(1), callSpec(m.n(9), 5004, 80*time.Millisecond))
		call := m.talk(m.n(1), m.n(9), 5004)
		m.Run(5 * time.Second)
		m.hangUp(call...)
		m.checkPromise(flow, call...)
	})
}

func TestRelayMendsABreakWithoutTheSource(t *testing.T) {
	eachSeed(t, 4, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		m.AddRadios(ladder...)
		source := m.AddRadios(radio.Position{X: -100})[0]
		m.form()
		flow := m.reserve(source, callSpec(m.n(4), 5004, 100*time.Millisecond))
		firstHop := func() (slots []int) {
			for _, s := range source.Node.Slots()[0].Slots {
				if s.State == api.SlotReserved {
					slots = append(slots, s.Index)
				}
			}
			return slots
		}
		before, gone := firstHop(), flow.Path[2]
		m.named(gone).Move(farAway)
		repairing := false
		m.await(2*time.Second, "the flow has another path", func() bool {
			if !slices.Equal(firstHop(), before) {
				t.Fatalf("the first hop's slots went from %v to %v", before, firstHop())
			}
			now := m.only(source)
			repairing = repairing || now.State == api.FlowRepairing
			return now.State == api.FlowReserved && !slices.Contains(now.Path, gone)
		})
		if !repairing {
			t.Error("the source never said that the flow was being repaired")
		}
		call := m.talk(source, m.n(4), 5004)
		m.Transfer(source, m.n(4))
		m.Run(10 * time.Second)
		m.hangUp(call...)
		m.checkPromise(m.only(source), call...)
		if err := release(source, flow.ID); err != nil {
			t.Fatal(err)
		}
		m.await(time.Second, "no slot is reserved", func() bool { return m.slotsIn(api.SlotReserved, api.SlotHeld) == 0 })
	})
}

func TestCapacityIsWhatReserveAdmits(t *testing.T) {
	m := radioMesh(t, 1, 0, line(5))
	m.reserve(m.n(2), callSpec(m.n(4), 5004, 0))
	h := m.n(1)
	h.Do(func(n *node.Node, now unit.Instant) {
		if _, err := n.Capacity(now, "n5"); err != nil {
			t.Fatal(err)
		}
	})
	m.await(5*time.Second, "there is an answer", func() bool { return len(h.Capacities) > 0 })
	c := h.Capacities[0].Capacity.Paths[0]
	if t.Logf("%+v", c); c.BothWays <= 0 || c.BothWays >= c.OneWay || c.LeastDelayMS <= 0 || !strings.HasPrefix(c.Limit, "hop ") {
		t.Error("that makes no sense")
	}
	for rate, want := range map[unit.Rate]api.FlowState{c.OneWay: api.FlowFits, c.OneWay * 11 / 10: api.FlowRefused} {
		if flow := m.answer(h, api.FlowSpec{To: m.n(5).Addr(), Rate: rate, DryRun: true}); flow.State != want {
			t.Errorf("%v is %s: %s", rate, flow.State, flow.Reason)
		}
	}
	if flows := h.Node.Flows(); len(flows) > 0 || m.slotsIn(api.SlotHeld) > 0 {
		t.Errorf("asking left %+v behind", flows)
	}
}
