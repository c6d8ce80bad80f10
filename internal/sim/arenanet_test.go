package sim_test

import (
	"errors"
	"testing"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/internal/sim"
)

func arenaNet(t *testing.T, o sim.ArenaOptions, places []radio.Position) *sim.ArenaNet {
	t.Helper()
	net, err := sim.NewArenaNet(sim.NewArena(o, places))
	if err != nil {
		t.Fatal(err)
	}
	return net
}

func TestPacketsCrossTheArenaByPriorityAndByTheFewestHops(t *testing.T) {
	for hops, torus := range map[int]radio.Torus{3: {}, 2: {Width: 500, Height: 500}} {
		net := arenaNet(t, sim.ArenaOptions{Plan: idealPlan(t, 4, 4), Radio: radio.Config{Torus: torus}}, line(5))
		net.Send(1, sim.ArenaPacket{To: 4, Priority: scr.Low})
		net.Send(1, sim.ArenaPacket{To: 4, Priority: scr.High})
		var got []sim.ArenaPacket
		for range 20 {
			got = append(got, net.Round().Delivered...)
		}
		if len(got) != 2 || got[0].Priority != scr.High || got[0].Hops != hops || got[1].Hops != hops {
			t.Errorf("on %+v these arrived: %+v", torus, got)
		}
	}
}

func TestASplitArenaCarriesNothing(t *testing.T) {
	if _, err := sim.NewArenaNet(sim.NewArena(sim.ArenaOptions{}, []radio.Position{{}, {X: 1000}})); !errors.Is(err, sim.ErrSplit) {
		t.Errorf("got %v", err)
	}
}

func TestABlockedPacketEchoesAfterThreeTriesAndIsDroppedAfterSix(t *testing.T) {
	// first returns the round in which a hidden pair's first packet arrives or is dropped.
	first := func(plan scr.Plan) (round int, dropped bool) {
		net := arenaNet(t, sim.ArenaOptions{Plan: plan}, line(3))
		net.Send(1, sim.ArenaPacket{To: 2, Priority: scr.Normal})
		net.Send(3, sim.ArenaPacket{To: 2, Priority: scr.Normal})
		for round = 1; round < 20; round++ {
			if r := net.Round(); len(r.Delivered)+len(r.Dropped) > 0 {
				return round, len(r.Dropped) > 0
			}
		}
		return round, false
	}
	plan := idealPlan(t, 9, 50)
	plan.BriefEcho = true
	if round, dropped := first(plan); round != 4 || dropped {
		t.Errorf("with echoing: round %d, dropped %v", round, dropped)
	}
	plan.Echoed = nil
	if round, dropped := first(plan); round != 6 || !dropped {
		t.Errorf("without echoing: round %d, dropped %v", round, dropped)
	}
}

func TestSpreadSpectrumCapturesTheNearerSender(t *testing.T) {
	plan, hidden := idealPlan(t, 4, 4), scr.Want{Priority: scr.Normal, To: 2}
	plan.Echoed = nil
	for exponent, want := range map[float64]int{0: 0, 4: 50} {
		a := sim.NewArena(sim.ArenaOptions{Plan: plan, Exponent: exponent}, []radio.Position{{}, {X: 60}, {X: 160}})
		if got := wins(a, 50, hidden, scr.Want{}, hidden); got[0] != want || got[2] != 0 {
			t.Errorf("with the exponent %v they won %v", exponent, got)
		}
	}
}
