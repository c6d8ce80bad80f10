package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/internal/station"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

func (m mesh) echo(from *sim.Host, req api.EchoRequest) api.Echo {
	m.t.Helper()
	from.Echoes = nil
	from.Do(func(n *node.Node, now unit.Instant) {
		if _, err := n.Echo(now, req); err != nil {
			m.t.Fatal(err)
		}
	})
	m.await(3*time.Second, "the probe is answered", func() bool { return len(from.Echoes) > 0 })
	return from.Echoes[0].Echo
}

func (m mesh) state(at *sim.Host, name string) api.NodeState {
	m.t.Helper()
	s, err := at.Node.Describe(at.Now(), name)
	if err != nil {
		m.t.Fatal(err)
	}
	return s
}

func TestProbesFollowTheirMetric(t *testing.T) {
	m := newMesh(t, 1, 0)
	m.AddRadios(ladder...)
	m.n(1).Config.Rules = []config.Rule{{Port: 22, Metric: "trust"}}
	m.n(2).Config.Readings.Trust = new(0.1)
	m.n(3).Config.Readings.Trust = new(1.0)
	m.n(3).Config.Interfaces[0].Cost = 10 * time.Millisecond
	m.form()
	m.Run(2 * time.Second)
	for metric, want := range map[string]string{"": "n2", "trust": "n3"} {
		if e := m.echo(m.n(1), api.EchoRequest{Node: "n4", Metric: metric, Hops: 1}); e.From != want || e.Reached {
			t.Errorf("by the metric %q the first hop answers %+v", metric, e)
		}
	}
	if e := m.echo(m.n(1), api.EchoRequest{Node: "n4"}); !e.Reached || e.Hops != 2 || e.RTTMS <= 0 {
		t.Errorf("n4 answers %+v", e)
	}
	m.n(4).Kill()
	if e := m.echo(m.n(1), api.EchoRequest{Node: "n4"}); e.From != "" {
		t.Errorf("a dead node answers %+v", e)
	}
}

func TestDozingNodeGetsItsFramesWhenItWakes(t *testing.T) {
	doze := nodestate.Doze{Period: time.Second, Awake: 200 * time.Millisecond}
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		m.AddRadios(ladder...)
		m.n(2).Config.Readings.Doze = doze
		m.Start()
		m.await(30*time.Second, "the mesh has formed", m.Formed)
		m.Run(5 * time.Second)
		if relay := m.relay(m.n(1), m.n(4)); relay != m.n(3) {
			t.Errorf("the route leads through %s", relay.Config.Name)
		}
		s := m.Stream(m.n(1), m.n(2), sim.Traffic{Port: 9, Rate: 8 * unit.Kbit, Size: 100})
		m.Run(30 * time.Second)
		m.hangUp(s)
		if asleep := doze.Period - doze.Awake; s.Loss() > 0 || s.Gap < asleep || s.Delay(1) > doze.Period {
			t.Errorf("%.1f%% lost, a longest gap of %v and a longest delay of %v", 100*s.Loss(), s.Gap, s.Delay(1))
		}
		if flow := m.answer(m.n(1), callSpec(m.n(2), 5004, 0)); !strings.Contains(flow.Reason, "dozes") {
			t.Errorf("a flow to it is %s: %s", flow.State, flow.Reason)
		}
	})
}

func TestLinkIsLeftBeforeItBreaks(t *testing.T) {
	m := newMesh(t, 1, 0)
	m.AddRadios(ladder...)
	for i, h := range m.Hosts {
		h.Config.Readings.Fix = &nodestate.Fix{Position: nodestate.Position{X: ladder[i].X, Y: ladder[i].Y}}
		h.Config.Readings.Propagation = &nodestate.Propagation{TxPower: 20, Sensitivity: -82, FirstMetre: 40, Exponents: []float64{3}} // 117 m
	}
	m.form()
	s := m.Stream(m.n(1), m.n(4), sim.Call(9))
	m.Run(3 * time.Second)
	relay := m.relay(m.n(1), m.n(4))
	at := ladder[relay.Station]
	speed := at.Y / 35
	for range 150 {
		at = radio.Position{X: at.X, Y: at.Y + speed/10}
		relay.Move(at)
		relay.Do(func(n *node.Node, now unit.Instant) {
			n.SetFix(now, &nodestate.Fix{Position: nodestate.Position{X: at.X, Y: at.Y}, Velocity: nodestate.Vector{North: speed}})
		})
		m.Run(100 * time.Millisecond)
	}
	if m.hangUp(s); at.Within(120, ladder[0]) || s.Loss() > 0 {
		t.Errorf("with the relay at %v, %.1f%% were lost", at, 100*s.Loss())
	}
}

func TestStateCarriesTheNodesReadings(t *testing.T) {
	m := radioMesh(t, 1, 0, line(3))
	m.reserve(m.n(2), callSpec(m.n(3), 5004, 0))
	m.Stream(m.n(3), m.n(2), sim.Traffic{Port: 9, Rate: 8 * unit.Mbit, Size: 1200})
	m.n(3).Do(func(n *node.Node, now unit.Instant) {
		n.SetCharge(now, 0.4, true)
		n.SetStations(now, 0, map[linklayer.Addr]station.Reading{m.n(2).MAC(0): {Signal: -70, Frames: 10, Retries: 2}})
	})
	m.await(2*time.Minute, "n1 knows all of it", func() bool {
		s := m.state(m.n(1), "n3")
		return s.Battery != nil && s.QueuePackets > 0 && len(s.ReservedSlots) > 0 &&
			s.Links[0].SignalDBM == -70 && s.Links[0].Retries > 0 && s.Links[0].DelayUS > 0
	})
}
