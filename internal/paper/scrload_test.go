package paper

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
)

func TestAnOverloadedHopServesItsHighestPriorityLikeOneQueue(t *testing.T) {
	plan, err := stinePlan()
	if err != nil {
		t.Fatal(err)
	}
	const stations = 8
	net, err := sim.NewArenaNet(sim.NewArena(sim.ArenaOptions{Plan: plan}, make([]radio.Position, stations)))
	if err != nil {
		t.Fatal(err)
	}
	c, err := poissonLoad{stations, 2 * stineSlots, time.Second, time.Minute}.run(t.Context(), net, rand.New(rand.NewPCG(1, 0)))
	if err != nil {
		t.Fatal(err)
	}
	if c.reuse() < 0.99 || c.reuse() > 1 || c.delivered[lowestPriority] > 0 {
		t.Errorf("%.3f exchanges a slot delivered %v", c.reuse(), c.delivered)
	}
	if got, want := c.meanDelay(highestPriority), soleQueueDelay(0.5); math.Abs(got/want-1) > 0.05 {
		t.Errorf("the highest priority took %.1f ms, want %.1f", got, want)
	}
}

func TestMultihopFiguresAreJudged(t *testing.T) {
	// A second of the paper's figures, all of it of the highest priority.
	paper := carried{rounds: stineSlots, exchanges: paperReuse * stineSlots}
	paper.offered[highestPriority], paper.delivered[highestPriority] = paperThroughput, paperThroughput
	collapsed := paper
	collapsed.exchanges, collapsed.delivered[highestPriority] = paper.exchanges/2, paperThroughput/2
	for misses, overload := range map[int]carried{0: paper, 4: collapsed} {
		if r := reportTorus([]carried{paper, overload}, []carried{overload}); r.Misses() != misses {
			t.Errorf("want %d misses of %+v and %+v", misses, r.Figures, r.Claims)
		}
	}
}
