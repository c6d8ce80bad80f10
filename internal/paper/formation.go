package paper

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scenario"
)

const (
	formationStep = 100 * time.Millisecond
	meanPause     = 10 * time.Second
)

// A formation moves as Zhu and Corson's nodes do: by random waypoints with
// random pauses, and never so that the mesh splits.
type formation struct {
	area            scenario.Area
	reach, maxSpeed float64
	random          *rand.Rand
	places          []radio.Position
	marches         []march
}

// A march is a pause and then a walk.
type march struct {
	rest  time.Duration
	goal  radio.Position
	speed float64
}

// moveInFormation sets the nodes of a run moving at up to maxSpeed metres a second.
func moveInFormation(l *scenario.Live, maxSpeed float64, random *rand.Rand) {
	f := &formation{area: l.Scenario.Area, reach: l.Scenario.Radio.Reach(), maxSpeed: maxSpeed, random: random}
	for i := range l.Hosts {
		f.places, f.marches = append(f.places, l.Position(scenario.Number(i+1))), append(f.marches, f.draw(meanPause))
	}
	l.Every(formationStep, func() {
		for i := range f.places {
			if f.step(i) {
				l.Move(scenario.Number(i+1), f.places[i])
			}
		}
	})
}

func (f *formation) draw(pause time.Duration) march {
	return march{
		rest:  time.Duration(f.random.ExpFloat64() * float64(pause)),
		goal:  radio.Position{X: f.area.Width * f.random.Float64(), Y: f.area.Height * f.random.Float64()},
		speed: f.maxSpeed * f.random.Float64(),
	}
}

// step reports whether a node has moved. One that would split the mesh heads elsewhere at once.
func (f *formation) step(node int) bool {
	m, from := &f.marches[node], f.places[node]
	if m.rest > 0 {
		m.rest -= formationStep
		return false
	}
	dx, dy := m.goal.X-from.X, m.goal.Y-from.Y
	share := min(m.speed*formationStep.Seconds()/math.Hypot(dx, dy), 1)
	if f.places[node] = (radio.Position{X: from.X + share*dx, Y: from.Y + share*dy}); !f.whole() {
		f.places[node], *m = from, f.draw(0)
		return false
	}
	if share == 1 {
		*m = f.draw(meanPause)
	}
	return true
}

// whole reports whether every node can reach every other.
func (f *formation) whole() bool {
	reached, apart := f.places[:1:1], append([]radio.Position{}, f.places[1:]...)
	for next := 0; next < len(reached); next++ {
		still := apart[:0]
		for _, p := range apart {
			if p.Within(f.reach, reached[next]) {
				reached = append(reached, p)
			} else {
				still = append(still, p)
			}
		}
		apart = still
	}
	return len(apart) == 0
}
