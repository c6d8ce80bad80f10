package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func neighbors(h *sim.Host) int { return len(h.Node.Neighbors(h.Now())) }

func TestColdStart(t *testing.T) {
	for name, layout := range map[string][]radio.Position{"line": line(6), "grid": grid(4, 4), "crowd": crowd(4, 3)} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 5, func(t *testing.T, seed uint64) {
				m := newMesh(t, seed, 0)
				m.AddRadios(layout...)
				m.Start()
				t.Log(m.await(3*time.Second, "the mesh has formed", m.Formed))
			})
		})
	}
}

func TestClocksStayWithinHalfAGuard(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(10))
		m.Run(10 * time.Second)
		m.Transfer(m.n(1), m.n(10))
		for range 60 {
			m.Run(time.Second)
			for _, h := range m.Hosts {
				if s := h.Node.Status(h.Now()); !s.Synced || 2*s.ClockErrorUS > s.GuardUS {
					t.Fatalf("%s is %d µs off a neighbour, synced %t", s.Name, s.ClockErrorUS, s.Synced)
				}
			}
		}
	})
}

func TestPartitionsWithTheirOwnTimesMerge(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := newMesh(t, seed, 0)
		layout := line(6)
		m.AddRadios(layout...)
		for i, h := range m.Hosts {
			if i >= 3 {
				h.Move(radio.Position{X: layout[i].X, Y: 1e4})
			}
			h.Start()
			m.Run(1234 * time.Millisecond)
		}
		var earlier []*sim.Stream
		flows := []*sim.Host{m.n(1), m.n(3), m.n(4), m.n(6)}
		for i := 0; i < len(flows); i += 2 {
			m.reserve(flows[i], callSpec(flows[i+1], 5004, 80*time.Millisecond))
			earlier = append(earlier, m.talk(flows[i], flows[i+1], 5004)...)
		}
		for i, h := range m.Hosts {
			h.Move(layout[i])
		}
		m.await(3*time.Second, "the halves are one mesh", m.Formed)
		m.Run(2 * time.Second)
		for _, s := range earlier {
			s.Stop()
		}
		m.Run(time.Second)
		m.Transfer(m.n(1), m.n(6))
		left, right := m.talk(m.n(1), m.n(3), 5004), m.talk(m.n(4), m.n(6), 5004)
		m.Run(10 * time.Second)
		m.hangUp(append(left, right...)...)
		m.checkPromise(&m.n(1).Node.Flows()[0], left...)
		m.checkPromise(&m.n(4).Node.Flows()[0], right...)
	})
}

func TestRestartedRelayIsBackAtOnce(t *testing.T) {
	eachSeed(t, 5, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(4))
		s := m.Stream(m.n(1), m.n(4), sim.Call(9))
		m.Run(3 * time.Second)
		m.n(2).Start()
		m.Run(5 * time.Second)
		if s.Delays = nil; s.Gap > 3*time.Second || !m.Until(time.Second, func() bool { return len(s.Delays) > 0 }) {
			t.Errorf("the longest gap was %v, and %d packets arrive now", s.Gap, len(s.Delays))
		}
	})
}

// ladder has two ways from n1 to n4, through n2 or n3.
var ladder = []radio.Position{{X: 0}, {X: 80, Y: 70}, {X: 80, Y: -70}, {X: 160}}

// relay returns the first node after from on its route to to.
func (m mesh) relay(from, to *sim.Host) *sim.Host {
	m.t.Helper()
	routes, _ := from.Node.Routes("")
	for _, r := range routes {
		if r.Destination.Addr() == to.Addr() {
			return m.named(r.Path[1])
		}
	}
	m.t.Fatal("there is no route")
	return nil
}

func (m mesh) named(name string) *sim.Host {
	m.t.Helper()
	for _, h := range m.Hosts {
		if h.Config.Name == name {
			return h
		}
	}
	m.t.Fatalf("there is no node %q", name)
	return nil
}

func TestTrafficLeavesARelayThatIsCarriedAway(t *testing.T) {
	eachSeed(t, 10, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, ladder)
		s := m.Stream(m.n(1), m.n(4), sim.Call(9))
		if seed%2 == 1 {
			m.Transfer(m.n(1), m.n(4))
		}
		m.Run(3 * time.Second)
		m.relay(m.n(1), m.n(4)).Move(farAway)
		m.Run(3 * time.Second)
		if s.Delays = nil; s.Gap > time.Second || !m.Until(time.Second, func() bool { return len(s.Delays) > 0 }) {
			t.Errorf("the longest gap was %v, and %d packets arrive now", s.Gap, len(s.Delays))
		}
		t.Log(s.Gap)
	})
}

func TestGoodbyeEndsALinkAtOnce(t *testing.T) {
	m := radioMesh(t, 1, 0, line(2))
	m.n(2).Do(func(n *node.Node, now unit.Instant) { n.Leave(now) })
	m.await(100*time.Millisecond, "the neighbour is gone", func() bool { return neighbors(m.n(1)) == 0 })
}

func TestHalfWorkingLinksAreNotUsed(t *testing.T) {
	for name, damage := range map[string]func(*sim.Cable){
		"one way":         func(c *sim.Cable) { c.Cut[0] = true },
		"broadcasts only": func(c *sim.Cable) { c.Deaf = true },
	} {
		t.Run(name, func(t *testing.T) {
			m := newMesh(t, 1, 0)
			a, b := m.Add(), m.Add()
			cable := m.Cable(a, b, unit.Gbit, 1500)
			m.form()
			m.talk(a, b, 9)
			damage(cable)
			m.await(3*time.Second, "the link is down", func() bool { return neighbors(a)+neighbors(b) == 0 })
			if m.Until(20*time.Second, func() bool { return neighbors(a)+neighbors(b) > 0 }) {
				t.Fatal("the link came up again")
			}
			cable.Cut, cable.Deaf = [2]bool{}, false
			m.await(5*time.Second, "the mended link is up", m.Formed)
		})
	}
}

func TestRunsReplayFromTheirSeed(t *testing.T) {
	run := func() (radio.Stats, unit.Rate) {
		m := radioMesh(t, 7, 0, grid(3, 2))
		m.reserve(m.n(1), callSpec(m.n(6), 5004, 0))
		m.talk(m.n(1), m.n(6), 5004)
		download := m.Transfer(m.n(3), m.n(4))
		m.Run(3 * time.Second)
		return m.Air.Stats(), download.Rate()
	}
	stats, rate := run()
	if again, rateAgain := run(); again != stats || rateAgain != rate {
		t.Errorf("one run gave %+v and %v, the next %+v and %v", stats, rate, again, rateAgain)
	}
}
