package sim_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func (m mesh) controlBytes() (sum int) {
	for _, h := range m.Hosts {
		sum += h.Sent.ControlBytes
	}
	return sum
}

func TestRestartCausesNoBurstOfFlooding(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		m.AddRadios(grid(4, 3)...)
		// cost returns the bytes that are sent in 3 s from a change on.
		cost := func(change func()) int {
			before, began := m.controlBytes(), m.Now()
			change()
			m.await(3*time.Second, "all reach each other", m.Formed)
			m.Run(3*time.Second - m.Now().Sub(began))
			return m.controlBytes() - before
		}
		coldStart := cost(m.Start)
		m.Run(7 * time.Second)
		usual := cost(func() {})
		if restart := cost(m.n(1).Start); restart-usual > (coldStart-usual)/2 {
			t.Errorf("the restart took %d bytes, the cold start %d and idling %d", restart, coldStart, usual)
		}
	})
}

func TestKilledSourceGetsItsFlowsBack(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		m.AddRadios(grid(4, 2)...)
		source, sink := m.n(1), m.n(4)
		source.Config.Flows = []api.FlowSpec{callSpec(sink, 1, 0)}
		m.form()
		timed := callSpec(sink, 2, 0)
		timed.For = 8 * time.Second
		m.reserve(source, timed)
		m.reserve(source, api.FlowSpec{To: netip.MustParseAddr("239.1.2.3"), Rate: 80 * unit.Kbit})
		m.Run(4 * time.Second)

		source.Restore = source.Node.Asked()
		source.Start()
		m.awaitFlowStates(source, "[n1-2 reserved n1-1 reserved n1-3 reserved]")
		m.Run(2 * time.Second) // The timed flow has only what was left of its time.
		m.awaitFlowStates(source, "[n1-1 reserved n1-3 reserved]")
	})
}

func TestNeighboursReturnSoonAfterAnInterfaceDoes(t *testing.T) {
	// The daemon takes up to half a second to see the interface.
	const limit = 1500 * time.Millisecond
	for name, radio := range map[string]bool{"wire": false, "radio": true} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 3, func(t *testing.T, seed uint64) {
				m := newMesh(t, seed, 0)
				if radio {
					m.AddRadios(line(2)...)
				} else {
					m.Cable(m.Add(), m.Add(), unit.Gbit, 1500)
				}
				m.form()
				for _, outage := range []time.Duration{500 * time.Millisecond, 2 * time.Second, 5 * time.Second, time.Minute} {
					m.Run(10 * time.Second)
					m.n(1).Do(func(n *node.Node, now unit.Instant) { n.SetPort(now, 0, node.PortInfo{MTU: 1500, Radio: radio}) })
					m.Run(outage)
					m.n(1).Do(func(n *node.Node, now unit.Instant) {
						n.SetPort(now, 0, node.PortInfo{Up: true, MTU: 1500, Radio: radio})
					})
					m.await(limit, "the neighbours are back after "+outage.String(), m.Formed)
				}
			})
		})
	}
}

func TestIdleLinkWithoutUnicastIsDropped(t *testing.T) {
	eachSeed(t, 5, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		a, b, c := m.Add(), m.Add(), m.Add()
		direct := m.Cable(a, b, unit.Gbit, 1500)
		m.Cable(a, c, unit.Gbit, 1500)
		m.Cable(c, b, unit.Gbit, 1500)
		m.form()
		m.Run(5*time.Second + time.Duration(seed)*300*time.Millisecond)
		direct.Deaf = true
		m.await(3*time.Second, "both ends have dropped it", func() bool { return neighbors(a)+neighbors(b) == 2 })
		m.Run(200 * time.Millisecond)
		if flow := m.reserve(a, callSpec(b, 9, 0)); len(flow.Path) != 3 {
			t.Errorf("the flow takes %v", flow.Path)
		}
	})
}

// Only clock = "system" shows a node the wall clock at all.
func TestSystemClockThatIsWrongCostsNoBestEffort(t *testing.T) {
	m := newMesh(t, 1, 0)
	m.AddRadios(line(3)...)
	m.Start()
	wall := []time.Time{time.Unix(0, 0), time.Unix(0, 0), time.Unix(0, 0)}
	run := func(seconds int) {
		for range seconds {
			for i, h := range m.Hosts {
				h.Do(func(n *node.Node, now unit.Instant) { n.SetSystemTime(now, wall[i].Add(time.Duration(m.Now()))) })
			}
			m.Run(time.Second)
		}
	}
	run(3)
	m.reserve(m.n(1), callSpec(m.n(3), 5004, 0))
	s := m.Stream(m.n(1), m.n(3), sim.Call(5004))
	for _, step := range []time.Duration{50*365*24*time.Hour + 7*time.Millisecond, -5*time.Hour - 11*time.Millisecond} {
		for i := range wall {
			wall[i] = wall[i].Add(step)
			run(5)
			if agreed := i == len(wall)-1; m.Formed() != agreed || (flowStates(m.n(1)) == "[n1-1 reserved]") != agreed {
				t.Errorf("%d clocks have stepped by %v: in sync is %t, and the flows are %s", i+1, step, m.Formed(), flowStates(m.n(1)))
			}
		}
	}
	if m.hangUp(s); s.Loss() > 0.01 {
		t.Errorf("%.1f%% were lost, with a gap of %v", 100*s.Loss(), s.Gap)
	}
}

// A node's ID changes at each start, and the lower of two IDs wins an address.
func TestRestartedNodeWinsOverItsFormerSelf(t *testing.T) {
	for name, join := range map[string]func(mesh){
		"wires": func(m mesh) {
			for last := m.Add(); len(m.Hosts) < 4; last = m.n(len(m.Hosts)) {
				m.Cable(last, m.Add(), unit.Gbit, 1500)
			}
		},
		"radios": func(m mesh) { m.AddRadios(grid(3, 2)...) },
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 2, func(t *testing.T, seed uint64) {
				m := newMesh(t, seed, 0)
				join(m)
				m.form()
				far, h := m.n(1), m.n(len(m.Hosts))
				for round, uptime := range []time.Duration{5 * time.Second, 0, 100 * time.Millisecond, 20 * time.Second} {
					m.Run(uptime)
					network := netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 78, byte(round), 0}), 24)
					changed := *h.Config
					changed.Announce, h.Config = []netip.Prefix{network}, &changed
					h.Start()
					call := m.talk(far, h, uint16(9+round))
					t.Log(m.await(3*time.Second, "it answers, and only its new network is known", func() bool {
						routes, _ := far.Node.Routes("")
						routes = slices.DeleteFunc(routes, func(r api.Route) bool { return r.Destination.IsSingleIP() })
						return len(call[0].Delays) > 0 && len(call[1].Delays) > 0 && m.Formed() && len(routes) == 1 && routes[0].Destination == network
					}))
					call[0].Stop()
					call[1].Stop()
				}
			})
		})
	}
}
