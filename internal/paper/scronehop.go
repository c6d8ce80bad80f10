package paper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
)

func scrOneHop() Experiment {
	return Experiment{"scr-one-hop", "signalling among 40 nodes in range of each other, by load (figure 14)", stineDeVeciana, runSCROneHop}
}

const oneHopStations = 40

// oneHopRates ends at twice what the channel carries.
var oneHopRates = []float64{40, 80, 120, 150, 180, 220, 270, 2 * stineSlots}

func runSCROneHop(ctx context.Context, o Options) (*Result, error) {
	plan, err := stinePlan()
	if err != nil {
		return nil, err
	}
	const warmUp, span = 10 * time.Second, 100 * time.Second
	seeds := sized(o, 2, 20)
	runs, err := sweep(ctx, o, oneHopRates, seeds, func(ctx context.Context, rate float64, seed uint64) (carried, error) {
		net, err := sim.NewArenaNet(sim.NewArena(sim.ArenaOptions{Seed: seed, Plan: plan}, make([]radio.Position, oneHopStations)))
		if err != nil {
			return carried{}, err
		}
		return poissonLoad{oneHopStations, rate, warmUp, span}.run(ctx, net, rand.New(rand.NewPCG(seed, 0)))
	})
	if err != nil {
		return nil, err
	}
	r := &Result{Setup: fmt.Sprintf("%d nodes, %d slots a second, four priorities. %d runs of %.0f s at each load.", oneHopStations, stineSlots, seeds, span.Seconds())}
	loads, leastUsed := make([]carried, len(runs)), 1.0
	for i, rate := range oneHopRates {
		if loads[i] = poolCarried(runs[i]); rate > stineSlots {
			leastUsed = min(leastUsed, loads[i].reuse())
		}
	}
	r.reportLoads("scr-one-hop", oneHopRates, loads)
	r.claim("over 99% of the slots carry a packet at every overload", leastUsed > 0.99, "%.2f%% at least", 100*leastUsed)
	overload := loads[len(loads)-1]
	r.claimUnharmed(overload, 0.99)
	got, ideal := overload.meanDelay(highestPriority), soleQueueDelay(overload.offered[highestPriority]/overload.rounds)
	r.claim("its delay there is within 15% of one queue's that has the channel alone", got <= ideal*(1+simulatedTolerance), "%.1f against %.1f ms", got, ideal)
	return r, nil
}

// soleQueueDelay returns the mean delay in milliseconds of Poisson arrivals that
// fill a share of the slots, and are served one a slot (M/D/1, slotted).
func soleQueueDelay(share float64) float64 {
	return 1000 * stineSlot.Seconds() * (1 + 1/(2*(1-share)))
}
