package sim_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// reload edits a copy of a host's config, and gives that to its running node.
func (m mesh) reload(h *sim.Host, edit func(*config.Config)) {
	m.t.Helper()
	next := *h.Config
	next.Interfaces = slices.Clone(next.Interfaces)
	edit(&next)
	running, result := h.Config.Reload(&next)
	if len(result.Applied) == 0 || len(result.NeedRestart) > 0 {
		m.t.Fatalf("the reload gives %+v", result)
	}
	h.Config = running
	h.Do(func(n *node.Node, now unit.Instant) {
		if err := n.Reconfigure(now, running); err != nil {
			m.t.Fatal(err)
		}
	})
}

// flowStates lists a host's flows as "ID state".
func flowStates(h *sim.Host) string {
	var all []string
	for _, f := range h.Node.Flows() {
		all = append(all, f.ID+" "+string(f.State))
	}
	return fmt.Sprint(all)
}

func (m mesh) awaitFlowStates(h *sim.Host, want string) {
	m.t.Helper()
	if !m.Until(3*time.Second, func() bool { return flowStates(h) == want }) {
		m.t.Fatalf("the flows are %+v, want %s", h.Node.Flows(), want)
	}
}

func TestCallKeepsItsPromiseThroughReloadsAndANewKey(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(4))
		flow := m.reserve(m.n(1), callSpec(m.n(4), 5004, 0))
		call := m.talk(m.n(1), m.n(4), 5004)
		m.Transfer(m.n(1), m.n(4))
		old, fresh := m.n(1).Config.Key, config.Key{1}
		for _, edit := range []func(*config.Config){
			func(c *config.Config) { c.OtherKeys = []config.Key{fresh} },
			func(c *config.Config) { c.Key, c.OtherKeys = fresh, []config.Key{old} },
			func(c *config.Config) {
				c.OtherKeys, c.Name, c.BestEffortShare = nil, c.Name+"x", 0.9
				c.Addresses = append(slices.Clone(c.Addresses), c.DerivedAddress())
				c.Readings.Trust, c.Readings.Fix = new(0.5), new(nodestate.Fix)
				c.Rules = []config.Rule{{To: netip.MustParsePrefix("10.0.0.0/8"), Metric: "trust"}}
				c.Interfaces[0].Cost, c.Interfaces[0].Rate = time.Millisecond, 6*unit.Mbit
			},
		} {
			for _, h := range m.Hosts {
				m.reload(h, edit)
				if m.Until(300*time.Millisecond, func() bool { return m.n(1).Node.Flows()[0].State != api.FlowReserved }) {
					t.Fatalf("after a reload of %s: %+v", h.Config.Name, m.n(1).Node.Flows())
				}
			}
		}
		m.hangUp(call...)
		m.checkPromise(flow, call...)
		far, err := m.n(1).Node.Describe(m.n(1).Now(), "n4x")
		if err != nil || len(far.Addresses) != 2 || far.Trust == nil || call[0].Loss()+call[1].Loss() > 0 {
			t.Errorf("n4 is known as %+v, with error %v; the call lost %v and %v", far, err, call[0].Loss(), call[1].Loss())
		}
		if more := m.answer(m.n(1), callSpec(m.n(4), 5006, 0)); more.State != api.FlowRefused {
			t.Errorf("the new best_effort_share admits %+v", more)
		}
	})
}

func TestReloadEndsOnlyTheFlowsThatItTakesAway(t *testing.T) {
	m := newMesh(t, 1, 0)
	a, b := m.Add(), m.Add()
	m.Cable(a, b, unit.Gbit, 1500)
	rule := func(port uint16) config.Rule {
		spec := api.FlowSpec{Rate: 80 * unit.Kbit, Port: port}
		return config.Rule{Port: port, Metric: "airtime", Reserve: &config.AutoReserve{Spec: spec, Idle: time.Second}}
	}
	a.Config.Flows = []api.FlowSpec{callSpec(b, 1, 0), callSpec(b, 2, 0)}
	a.Config.Rules = []config.Rule{rule(3), rule(4)}
	m.form()
	for _, port := range []uint16{3, 4} {
		m.Stream(a, b, sim.Call(port))
		m.Run(time.Second)
	}
	m.reserve(a, callSpec(b, 5, 0))
	m.reload(a, func(c *config.Config) {
		c.Flows, c.Rules = []api.FlowSpec{callSpec(b, 6, 0), c.Flows[1]}, c.Rules[1:]
	})
	m.Run(3 * time.Second)
	m.awaitFlowStates(a, "[n1-2 reserved n1-4 reserved n1-5 reserved n1-6 reserved]")
	if asked := a.Node.Asked(); len(asked) != 1 || asked[0].Number != 5 || len(b.Node.Flows()) != 4 {
		t.Errorf("%+v would be saved, and the other end has %s", asked, flowStates(b))
	}
}
