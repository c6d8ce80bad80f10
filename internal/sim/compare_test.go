package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A site is a mesh on which the access methods are compared.
type site struct {
	name      string
	layout    []radio.Position
	call      pair
	downloads []pair
	// speed is how fast each node circles its place, in metres a second.
	speed float64
}

func spaced(layout []radio.Position, by float64) []radio.Position {
	for i := range layout {
		layout[i].X, layout[i].Y = layout[i].X*by, layout[i].Y*by
	}
	return layout
}

// BenchmarkAccess gives the figures of docs/access.md. Each iteration is one seed.
func BenchmarkAccess(b *testing.B) {
	for _, s := range []site{
		{"sparse", line(6), pair{1, 5}, []pair{{1, 5}, {6, 2}}, 0},
		{"dense", spaced(grid(5, 4), 0.45), pair{1, 20}, []pair{{5, 16}, {6, 10}, {18, 3}, {15, 11}}, 0},
		{"moving", spaced(grid(4, 3), 0.7), pair{1, 12}, []pair{{4, 9}, {5, 8}}, 5},
	} {
		for _, access := range []config.Access{config.AccessTDMA, config.AccessSCR, config.AccessCells, config.AccessCSMA} {
			b.Run(s.name+"/"+string(access), func(b *testing.B) {
				var seed uint64
				var admitted, loss, kbits float64
				var p99 time.Duration
				for ; b.Loop(); seed++ {
					flow, call, rate := s.run(b, seed, access)
					if flow.State == api.FlowReserved {
						admitted++
					}
					for _, stream := range call {
						loss, p99 = max(loss, stream.Loss()), max(p99, stream.Delay(0.99))
					}
					kbits += float64(rate / unit.Kbit)
				}
				b.ReportMetric(admitted, "admitted")
				b.ReportMetric(100*loss, "worst-%lost")
				b.ReportMetric(float64(p99.Milliseconds()), "worst-p99-ms")
				b.ReportMetric(kbits/float64(seed), "downloads-kb/s")
			})
		}
	}
}

func (s site) run(b *testing.B, seed uint64, access config.Access) (*api.Flow, []*sim.Stream, unit.Rate) {
	m := newMesh(b, seed, 0)
	for i, h := range m.AddRadios(s.layout...) {
		h.Config.Interfaces[0].Access = access
		h.Config.Readings.Fix = fixAt(s.layout[i])
		if s.speed > 0 { // the medium gives no signal strength to learn the range from
			h.Config.Readings.Propagation = &nodestate.Propagation{TxPower: 20, Sensitivity: -82, FirstMetre: 40, Exponents: []float64{3}}
		}
	}
	m.Start()
	if !m.Until(30*time.Second, m.Formed) {
		b.Skip("the mesh has not formed after 30 s")
	}
	m.Run(3 * time.Second)
	from, to := m.n(s.call.from), m.n(s.call.to)
	flow := m.answer(from, callSpec(to, 5004, 200*time.Millisecond))
	call := m.talk(from, to, 5004)
	var downloads []*sim.Transfer
	for _, p := range s.downloads {
		downloads = append(downloads, m.Transfer(m.n(p.from), m.n(p.to)))
	}
	s.circle(m, seed)
	var rate unit.Rate
	for _, d := range downloads {
		rate += d.Rate()
	}
	m.hangUp(call...)
	return flow, call, rate
}
