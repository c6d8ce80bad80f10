package scenario

import (
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/nodestate"
)

// A Walk is one node's movement, for experiments that run less than whole nodes.
type Walk struct {
	At       radio.Position
	Velocity nodestate.Vector

	walker  walker
	elapsed time.Duration
}

// NewWalk starts at a random place of the area.
func (m Mobility) NewWalk(area Area, random *rand.Rand) *Walk {
	w := &Walk{At: area.draw(random), walker: walker{Mobility: m, area: area, random: random}}
	w.walker.newLeg()
	return w
}

// Advance moves on until so long after the start.
func (w *Walk) Advance(to time.Duration) {
	for ; w.elapsed+moveStep <= to; w.elapsed += moveStep {
		w.At, w.Velocity = w.walker.step(w.At)
	}
}
