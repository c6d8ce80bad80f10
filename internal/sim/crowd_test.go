package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// Signalling grows with the square of a crowd, and must not choke the mesh.
func TestCrowdsFormAndKeepThePromise(t *testing.T) {
	for name, c := range map[string]struct {
		nodes int
		side  float64
	}{"20 in one room": {20, 60}, "30 in a field": {30, 200}} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 1, func(t *testing.T, seed uint64) {
				m := newMesh(t, seed, 0)
				m.AddRadios(radio.Position{}, radio.Position{X: c.side, Y: c.side})
				for len(m.Hosts) < c.nodes {
					m.AddRadios(radio.Position{X: c.side * m.Random().Float64(), Y: c.side * m.Random().Float64()})
				}
				m.Start()
				t.Log("formed in", m.await(10*time.Second, "the mesh has formed", m.Formed), m.Air.Stats())
				m.Run(2 * time.Second)
				flow := m.reserve(m.n(1), callSpec(m.n(2), 5004, 0))
				call := m.talk(m.n(1), m.n(2), 5004)
				var downloads []*sim.Transfer
				for i := range 5 {
					downloads = append(downloads, m.Transfer(m.n(3+2*i), m.n(4+2*i)))
				}
				m.Run(10 * time.Second)
				total := downloads[0].Rate()
				for _, d := range downloads[1:] {
					total += d.Rate()
				}
				m.hangUp(call...)
				if t.Log("downloads", total); total < 50*unit.Kbit {
					t.Error("the mesh has choked")
				}
				m.checkPromise(flow, call...)
			})
		})
	}
}
