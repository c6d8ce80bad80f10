package paper

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scenario"
)

func TestExcerptKeepsTheLoadAroundWholeSessions(t *testing.T) {
	all := drawSessions(heaviestLoad, rand.New(rand.NewPCG(1, 1)))
	beside := func(flows []scenario.Flow, f scenario.Flow) (overlap time.Duration) {
		for _, g := range flows {
			overlap += max(min(f.Start+f.For, g.Start+g.For)-max(f.Start, g.Start), 0)
		}
		return overlap
	}
	for _, sample := range []int{40, heaviestLoad} {
		flows, duration := excerpt(all, sample)
		count := 0
		for i, f := range flows {
			if i > 0 && f.Start <= flows[i-1].Start {
				t.Errorf("sample %d: two sessions start at %v", sample, f.Start)
			}
			if f.Name != judged {
				continue
			}
			whole := all[(len(all)-sample)/2+count]
			if count++; f.For != sessionLength || f.Start+f.For > duration || beside(flows, f) != beside(all, whole) {
				t.Errorf("sample %d: the session at %v is not as in the whole run", sample, f.Start)
			}
		}
		if count != sample {
			t.Errorf("%d sessions are judged, want %d", count, sample)
		}
	}
}

func TestFormationMovesAndNeverSplits(t *testing.T) {
	f := formation{area: scenario.Area{Width: 1000, Height: 1000}, reach: 250, maxSpeed: 10, random: rand.New(rand.NewPCG(1, 1))}
	f.places, f.marches = []radio.Position{{}, {X: 200}}, []march{f.draw(0), f.draw(0)}
	var farthest float64
	for i := range 20_000 {
		before := f.places[i%2]
		f.step(i % 2)
		if !before.Within(1.001, f.places[i%2]) || !f.places[0].Within(f.reach, f.places[1]) {
			t.Fatalf("step %d: from %v to %v", i, before, f.places)
		}
		farthest = max(farthest, f.places[0].Y)
	}
	if farthest < 2*f.reach {
		t.Errorf("the pair got only %.0f m", farthest)
	}
}
