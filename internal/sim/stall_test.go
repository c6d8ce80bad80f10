package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func TestANeighbourThatWakesFromAStallLeavesACallAlone(t *testing.T) {
	for _, access := range []config.Access{config.AccessTDMA, config.AccessCells} {
		t.Run(string(access), func(t *testing.T) {
			eachSeed(t, 2, func(t *testing.T, seed uint64) {
				m := newMesh(t, seed, 6*unit.Mbit)
				m.addWith(access, line(5)...)
				m.form()
				flow := m.reserve(m.n(1), callSpec(m.n(2), 5004, 0))
				call := m.talk(m.n(1), m.n(2), 5004)
				m.Stream(m.n(5), m.n(1), sim.Traffic{Port: 9, Rate: 1500 * unit.Kbit, Size: 1200})
				m.Run(2 * time.Second)
				m.n(3).Stall(3 * time.Second)
				m.Run(8 * time.Second)
				m.hangUp(call...)
				m.checkPromise(flow, call...)
			})
		})
	}
}
