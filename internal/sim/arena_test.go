package sim_test

import (
	"math"
	"slices"
	"testing"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/internal/sim"
)

func idealPlan(t *testing.T, phases, contenders int) scr.Plan {
	t.Helper()
	plan, err := scr.NewPlan(phases, contenders, false)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// wins counts the rounds in which each station sends.
func wins(a *sim.Arena, rounds int, wants ...scr.Want) []int {
	counts := make([]int, len(wants))
	for range rounds {
		outcomes, _ := a.Round(wants)
		for i, o := range outcomes {
			if o.Role == scr.Sends {
				counts[i]++
			}
		}
	}
	return counts
}

func TestSignallingAgreesWithTheMatrices(t *testing.T) {
	for _, c := range []struct{ phases, design, contenders, rounds int }{
		{4, 4, 2, 20000}, {4, 4, 4, 20000}, {4, 4, 20, 5000}, {9, 450, 50, 5000}, {9, 450, 450, 500},
	} {
		plan := idealPlan(t, c.phases, c.design)
		plan.Echoed = nil
		a := sim.NewArena(sim.ArenaOptions{Plan: plan}, make([]radio.Position, c.contenders))
		wants, alone := slices.Repeat([]scr.Want{{Priority: scr.Normal, To: 1}}, c.contenders), 0
		for range c.rounds {
			if _, survivors := a.Round(wants); survivors == 1 {
				alone++
			}
		}
		got, want := float64(alone)/float64(c.rounds), plan.Phases.Resolved(c.contenders)[c.contenders]
		t.Logf("%+v: %.4f, and %.4f by the matrices", c, got, want)
		if math.Abs(got-want) > 4*math.Sqrt(want*(1-want)/float64(c.rounds)) {
			t.Errorf("%+v: they differ by more than four standard errors", c)
		}
	}
}

func TestEchoingFreesABlockedPair(t *testing.T) {
	plan, hidden := idealPlan(t, 9, 50), scr.Want{Priority: scr.Normal, To: 2}
	if got := wins(sim.NewArena(sim.ArenaOptions{Plan: plan}, line(3)), 1000, hidden, scr.Want{}, hidden); got[0] < 300 || got[2] < 300 {
		t.Errorf("with echoing they won %v of 1000 rounds", got)
	} else {
		t.Logf("with echoing they won %v of 1000 rounds", got)
	}
	plan.Echoed = nil
	if got := wins(sim.NewArena(sim.ArenaOptions{Plan: plan}, line(3)), 1000, hidden, scr.Want{}, hidden); got[0]+got[2] > 0 {
		t.Errorf("without echoing they won %v", got)
	}
}

func TestTheHigherPriorityAlwaysWins(t *testing.T) {
	plan := idealPlan(t, 4, 4)
	for p := scr.Low; p < scr.Reserving; p++ {
		a := sim.NewArena(sim.ArenaOptions{Plan: plan}, make([]radio.Position, 3))
		if got := wins(a, 50, scr.Want{Priority: p, To: 3}, scr.Want{Priority: p + 1, To: 3}, scr.Want{}); got[0] != 0 || got[1] != 50 {
			t.Errorf("priority %d and the next won %v", p, got)
		}
	}
}

func TestAHeldRoundIsDefendedByItsReceiverAndLostIfUnused(t *testing.T) {
	a := sim.NewArena(sim.ArenaOptions{Plan: idealPlan(t, 4, 4)}, line(3))
	stream, none := scr.Want{Priority: scr.Reserving, To: 2}, scr.Want{}
	wins(a, 1, stream, none, none)
	if got := wins(a, 100, stream, none, stream); got[0] != 100 || got[2] != 0 {
		t.Errorf("the holder and a hidden rival won %v", got)
	}
	wins(a, 1, none, none, stream)
	if got := wins(a, 100, stream, none, stream); got[0] != 0 || got[2] != 100 {
		t.Errorf("after one unused round they won %v", got)
	}
}

func TestCodeChannelsLetNeighbouringLinksSendTogether(t *testing.T) {
	plan := idealPlan(t, 4, 4)
	plan.Echoed = nil
	for codes, want := range map[int][]int{0: {0, 0, 50, 0}, 3: {50, 0, 50, 0}} {
		a := sim.NewArena(sim.ArenaOptions{Plan: plan, Codes: codes}, line(4))
		got := wins(a, 50, scr.Want{Priority: scr.Normal, To: 2}, scr.Want{}, scr.Want{Priority: scr.Normal, To: 4}, scr.Want{})
		if !slices.Equal(got, want) {
			t.Errorf("with %d codes the stations won %v, want %v", codes, got, want)
		}
	}
}
