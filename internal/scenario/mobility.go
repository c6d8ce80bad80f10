package scenario

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/nodestate"
)

// Model is a way of moving.
type Model string

// The ways of moving.
const (
	// Waypoint goes straight to a random point of the Area, pauses, and draws another.
	Waypoint Model = "waypoint"
	// Torus keeps one random heading, over the edges of an Area that wraps.
	Torus Model = "torus"
)

// moveStep is the time between two updates of the places.
const moveStep = 100 * time.Millisecond

// Mobility says how the nodes move from time zero on. With the zero value they stand.
type Mobility struct {
	Model Model
	// Each leg's speed is drawn between these, in metres a second.
	MinSpeed, MaxSpeed float64
	Pause              time.Duration
}

func (a Area) draw(random *rand.Rand) radio.Position {
	return radio.Position{X: a.Width * random.Float64(), Y: a.Height * random.Float64()}
}

func (a Area) holds(p radio.Position) bool {
	return p.X >= 0 && p.X <= a.Width && p.Y >= 0 && p.Y <= a.Height
}

// A walker moves one node.
type walker struct {
	Mobility
	area   Area
	random *rand.Rand
	goal   radio.Position
	speed  float64
	// heading is in radians, anticlockwise from east.
	heading float64
	rest    time.Duration
}

func (l *Live) planMoves() {
	s := l.Scenario
	if s.Mobility.Model == "" {
		return
	}
	seeds, walkers := l.random(drawMoves), make([]walker, len(s.Nodes))
	for i := range walkers {
		walkers[i] = walker{Mobility: s.Mobility, area: s.Area, random: rand.New(rand.NewPCG(seeds.Uint64(), 0))}
		walkers[i].newLeg()
	}
	l.Every(moveStep, func() {
		for i := range walkers {
			if b := &l.bodies[i]; !s.Nodes[i].Fixed {
				var to radio.Position
				to, b.velocity = walkers[i].step(b.at)
				l.Move(Number(i+1), to)
			}
		}
	})
}

func (w *walker) newLeg() {
	w.goal, w.heading = w.area.draw(w.random), 2*math.Pi*w.random.Float64()
	w.speed = w.MinSpeed + (w.MaxSpeed-w.MinSpeed)*w.random.Float64()
}

// step returns the place and the velocity after moveStep.
func (w *walker) step(at radio.Position) (radio.Position, nodestate.Vector) {
	if w.rest > 0 {
		w.rest -= moveStep
		return at, nodestate.Vector{}
	}
	if w.Model == Waypoint {
		if goal := w.goal; at.Within(w.speed*moveStep.Seconds(), goal) {
			w.rest = w.Pause
			w.newLeg()
			return goal, nodestate.Vector{}
		}
		w.heading = math.Atan2(w.goal.Y-at.Y, w.goal.X-at.X)
	}
	v := nodestate.Vector{East: w.speed * math.Cos(w.heading), North: w.speed * math.Sin(w.heading)}
	at.X, at.Y = at.X+v.East*moveStep.Seconds(), at.Y+v.North*moveStep.Seconds()
	if w.Model == Torus {
		at.X -= w.area.Width * math.Floor(at.X/w.area.Width)
		at.Y -= w.area.Height * math.Floor(at.Y/w.area.Height)
	}
	return at, v
}
