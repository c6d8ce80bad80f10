package sim_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/nodestate"
)

const (
	driveTime, driveStep = 20 * time.Second, 200 * time.Millisecond
	circleRadius         = 20
)

// circle lets time pass while each node drives round a circle through its place. The
// courses depend on the seed alone, so every method meets the same ones. They never
// part the mesh, which would cost any method the same.
func (s site) circle(m mesh, seed uint64) {
	if s.speed == 0 {
		m.Run(driveTime)
		return
	}
	random := rand.New(rand.NewPCG(seed, 0))
	phases := random.Perm(len(s.layout))
	for s.parts(phases) {
		phases = random.Perm(len(s.layout))
	}
	for t := time.Duration(0); t < driveTime; t += driveStep {
		m.Run(driveStep)
		for i, fix := range s.fixes(phases, t) {
			m.Hosts[i].Move(radio.Position{X: fix.Position.X, Y: fix.Position.Y})
			setFix(m.Hosts[i], &fix)
		}
	}
}

func (s site) fixes(phases []int, t time.Duration) (fixes []nodestate.Fix) {
	for i, place := range s.layout {
		start := float64(phases[i])
		sin, cos := math.Sincos(start + s.speed*t.Seconds()/circleRadius)
		fixes = append(fixes, nodestate.Fix{
			Position: nodestate.Position{X: place.X + circleRadius*(cos-math.Cos(start)), Y: place.Y + circleRadius*(sin-math.Sin(start))},
			Velocity: nodestate.Vector{East: -s.speed * sin, North: s.speed * cos},
		})
	}
	return fixes
}

// parts reports whether the mesh is in pieces at some time.
func (s site) parts(phases []int) bool {
	reach := radio.Config{}.WithDefaults().Range
	for t := time.Duration(0); t < driveTime; t += driveStep {
		fixes, joined := s.fixes(phases, t), []int{0}
		for i := 0; i < len(joined); i++ {
			for j, fix := range fixes {
				if way, _ := fix.Position.To(fixes[joined[i]].Position); way.Len() < reach && !slices.Contains(joined, j) {
					joined = append(joined, j)
				}
			}
		}
		if len(joined) < len(fixes) {
			return true
		}
	}
	return false
}
