package sim_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func linked(a, b *sim.Host) bool {
	return slices.ContainsFunc(a.Node.Neighbors(a.Now()), func(n api.Neighbor) bool { return n.Name == b.Config.Name })
}

func TestRadioLinkWithoutUnicastIsDropped(t *testing.T) {
	triangle := groupSite{layout: []radio.Position{{}, {X: 80}, {X: 40, Y: 70}}}
	uses := map[string]func(m mesh) []*sim.Stream{
		"idle":   func(mesh) []*sim.Stream { return nil },
		"in use": func(m mesh) []*sim.Stream { return m.talk(m.n(1), m.n(2), 9) },
		"reserved": func(m mesh) []*sim.Stream {
			m.reserve(m.n(1), callSpec(m.n(2), 9, 0))
			return m.talk(m.n(1), m.n(2), 9)
		},
		"beside a flow": func(m mesh) []*sim.Stream {
			m.reserve(m.n(1), callSpec(m.n(3), 9, 0))
			return m.talk(m.n(1), m.n(3), 9)
		},
		"flooded": func(m mesh) []*sim.Stream {
			return []*sim.Stream{m.Stream(m.n(1), m.n(2), sim.Traffic{Port: 9, Rate: 6 * unit.Mbit, Size: 1400})}
		},
		"beside a flood": func(m mesh) []*sim.Stream {
			return []*sim.Stream{m.Stream(m.n(1), m.n(3), sim.Traffic{Port: 9, Rate: 6 * unit.Mbit, Size: 1400})}
		},
	}
	// These idle links are seldom pinged, so it takes their first packets to find the fault.
	spared := map[config.Access]string{config.AccessTDMA: "beside a flood", config.AccessCSMA: "beside a flow"}
	for _, access := range []config.Access{config.AccessTDMA, config.AccessCSMA, config.AccessSCR, config.AccessCells} {
		for name, use := range uses {
			t.Run(fmt.Sprint(access, "/", name), func(t *testing.T) {
				eachSeed(t, 1, func(t *testing.T, seed uint64) {
					m := triangle.form(t, seed, access)
					a, b := m.n(1), m.n(2)
					m.Run(time.Second)
					streams := use(m)
					m.Run(2*time.Second + time.Duration(seed%8)*300*time.Millisecond)
					if seed%2 == 0 {
						a.DeafTo = b
					} else {
						b.DeafTo = a
					}
					if spared[access] == name {
						streams = append(streams, m.talk(a, b, 10)...)
					}
					limit := 3 * time.Second
					if access == config.AccessSCR && name != "idle" {
						limit = 4 * time.Second // each answer may have to win a round
					}
					t.Log(m.await(limit, "both ends have dropped it", func() bool { return !linked(a, b) && !linked(b, a) }))
					if m.Until(2*time.Second, func() bool { return linked(a, b) || linked(b, a) }) {
						t.Error("the link came up again")
					}
					for _, s := range streams {
						s.Delays = nil
						m.await(time.Second, "the stream arrives", func() bool { return len(s.Delays) > 0 })
					}
					a.DeafTo, b.DeafTo = nil, nil
					m.await(3*time.Second, "the mended link is up", func() bool { return linked(a, b) && linked(b, a) })
				})
			})
		}
	}
}

func TestLinkThatHalfWorksFromTheStartIsNeverUsed(t *testing.T) {
	for name, damage := range map[string]func(*sim.Cable){
		"one way":         func(c *sim.Cable) { c.Cut[0] = true },
		"broadcasts only": func(c *sim.Cable) { c.Deaf = true },
	} {
		t.Run(name, func(t *testing.T) {
			m := newMesh(t, 1, 0)
			a, b, c := m.Add(), m.Add(), m.Add()
			damage(m.Cable(a, b, unit.Gbit, 1500))
			m.Cable(a, c, 10*unit.Mbit, 1500)
			m.Cable(c, b, 10*unit.Mbit, 1500)
			m.Every(time.Millisecond, func() {
				if a.Node != nil && linked(a, b) || b.Node != nil && linked(b, a) {
					t.Fatal("the link is up")
				}
			})
			m.form()
			call := m.talk(a, b, 9)
			m.Run(20 * time.Second)
			if m.hangUp(call...); call[0].Loss()+call[1].Loss() > 0 {
				t.Errorf("the way round has lost %g and %g", call[0].Loss(), call[1].Loss())
			}
		})
	}
}

func TestRouteSettlesOnThePathThatLosesNothing(t *testing.T) {
	for name, damage := range map[string]func(*sim.Cable){
		"10% of all":     func(c *sim.Cable) { c.Loss = 0.1 },
		"40% of all":     func(c *sim.Cable) { c.Loss = 0.4 },
		"10% of unicast": func(c *sim.Cable) { c.UnicastLoss = 0.1 },
		"60% of unicast": func(c *sim.Cable) { c.UnicastLoss = 0.6 },
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 1, func(t *testing.T, seed uint64) {
				m := newMesh(t, seed, 0)
				from, lossy, sound, to := m.Add(), m.Add(), m.Add(), m.Add()
				m.Cable(from, lossy, 12*unit.Mbit, 1500)
				weak := m.Cable(lossy, to, 12*unit.Mbit, 1500)
				m.Cable(from, sound, 11*unit.Mbit, 1500)
				m.Cable(sound, to, 11*unit.Mbit, 1500)
				m.form()
				takes := func(relay *sim.Host) func() bool {
					return func() bool {
						routes, _ := from.Node.Routes("")
						return slices.ContainsFunc(routes, func(r api.Route) bool {
							return r.Destination.Addr() == to.Addr() && r.Path[1] == relay.Config.Name
						})
					}
				}
				m.await(5*time.Second, "it takes the faster path", takes(lossy))
				m.Stream(from, to, sim.Traffic{Port: 9, Rate: 8 * unit.Kbit, Size: 200})
				damage(weak)
				t.Log(m.await(3*time.Minute, "it takes the sound path", takes(sound)))
				m.Run(20 * time.Second) // A link that drops out may be back before its losses are known.
				if m.Until(3*time.Minute, takes(lossy)) {
					t.Fatal("the route went back")
				}
				weak.Loss, weak.UnicastLoss = 0, 0
				t.Log(m.await(15*time.Minute, "both ends find the link mended", func() bool {
					links := slices.Concat(lossy.Node.Neighbors(lossy.Now()), to.Node.Neighbors(to.Now()))
					return len(links) == 4 && !slices.ContainsFunc(links, func(n api.Neighbor) bool { return n.Delivery < 1 })
				}))
			})
		})
	}
}
