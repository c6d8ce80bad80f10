package paper

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scenario"
)

func TestExcerptKeepsTheLoadAroundWholeSessions(t *testing.T) {
	all := drawSessions(heaviestLoad, rand.New(rand.NewPCG(1, 1)))
	beside := func(flows []scenario.Flow, port uint16) (overlap time.Duration) {
		f := flows[slices.IndexFunc(flows, func(f scenario.Flow) bool { return f.Port == port })]
		for _, g := range flows {
			overlap += max(min(f.Start+f.For, g.Start+g.For)-max(f.Start, g.Start), 0)
		}
		return overlap
	}
	for _, sample := range []int{40, heaviestLoad} {
		flows, duration := excerpt(all, sample)
		count := 0
		for _, f := range flows {
			if f.Name != judged {
				continue
			}
			if count++; f.For != sessionLength || f.Start+f.For > duration || beside(flows, f.Port) != beside(all, f.Port) {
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
