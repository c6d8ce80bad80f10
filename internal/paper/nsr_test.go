package paper

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/scenario"
)

func TestRoutesAreScoredAgainstTheTruth(t *testing.T) {
	// score returns the percentages right with updates and without, after 10 s.
	score := func(speed float64, infer bool) (fresh, stale float64) {
		m := newRouterMesh(20, scenario.Area{Width: 3 * nsrRange, Height: 3 * nsrRange},
			scenario.Mobility{Model: scenario.Waypoint, MinSpeed: speed, MaxSpeed: speed}, 1)
		m.infer = infer
		if err := m.run(t.Context(), nsrWarmUp); err != nil {
			t.Fatal(err)
		}
		first := m.views()
		if err := m.run(t.Context(), 10*time.Second); err != nil {
			t.Fatal(err)
		}
		var s routeScore
		s.sample(m, first, 0)
		return s.percentRight(1, farthest), s.percentOfPairs(s.stillRight)
	}
	for _, infer := range []bool{false, true} {
		if fresh, stale := score(0, infer); fresh != 100 || stale != 100 {
			t.Errorf("standing, infer %v: %.1f%% and %.1f%% are right", infer, fresh, stale)
		}
		if fresh, stale := score(10, infer); fresh < 85 || stale > 80 {
			t.Errorf("moving, infer %v: %.1f%% are right, and %.1f%% without updates", infer, fresh, stale)
		}
	}
}
