package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// Where many in a crowd are hidden from each other the promise is not always kept
// (see docs/slots.md), but signalling must not choke the mesh.
func TestCrowdsFormAndAdmitACall(t *testing.T) {
	for name, c := range map[string]struct {
		nodes  int
		side   float64
		hidden bool
	}{"20 in one room": {20, 60, false}, "30 in a field": {30, 200, true}} {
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
				if t.Log("downloads", total, "call lost", call[0].Loss(), call[1].Loss()); total < 50*unit.Kbit || max(call[0].Loss(), call[1].Loss()) > 0.1 {
					t.Error("the mesh has choked")
				}
				if !c.hidden {
					m.checkPromise(flow, call...)
				}
			})
		})
	}
}
