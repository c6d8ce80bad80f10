package paper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/internal/sim"
)

func scrMultihop() Experiment {
	return Experiment{"scr-multihop", "signalling among 156 nodes on a torus, by load (figure 15)", stineDeVeciana, runSCRMultihop}
}

const (
	torusStations = 156
	torusRanges   = 7
	// The paper's results at saturation: exchanges a slot, and packets a second end to end.
	paperReuse, paperThroughput = 15.5, 600
	// torusOverload is the highest load, at which the figures are compared.
	torusOverload = 2 * paperThroughput
)

var torusRates = []float64{150, 300, 450, 600, 750, 900, torusOverload}

// A torusRadio is one reading of what the paper says of its radio.
type torusRadio struct {
	name     string
	exponent float64
	codes    int
	// lastingEcho takes the rule for echoing that meshd has on 802.11.
	lastingEcho bool
}

// The first of torusRadios is judged: it has the receiver-directed channels of the
// paper's section IV-D. The exponent is that of the two-ray model, which the paper uses elsewhere.
var torusRadios = []torusRadio{
	{name: "code channels", codes: 32},
	{name: "code channels, meshd's lasting echo", codes: 32, lastingEcho: true},
	{name: "one channel, spread spectrum", exponent: 4},
	{name: "one channel, no capture"},
}

type torusCase struct {
	torusRadio
	rate float64
}

// place draws places until all stations reach each other.
func (t torusRadio) place(plan scr.Plan, seed uint64, random *rand.Rand) *sim.ArenaNet {
	plan.BriefEcho = !t.lastingEcho
	o := sim.ArenaOptions{Seed: seed, Plan: plan, Codes: t.codes, Exponent: t.exponent,
		Radio: radio.Config{Range: 1, Torus: radio.Torus{Width: torusRanges, Height: torusRanges}}}
	for places := make([]radio.Position, torusStations); ; {
		for i := range places {
			places[i] = radio.Position{X: torusRanges * random.Float64(), Y: torusRanges * random.Float64()}
		}
		if net, err := sim.NewArenaNet(sim.NewArena(o, places)); err == nil {
			return net
		}
	}
}

func runSCRMultihop(ctx context.Context, o Options) (*Result, error) {
	plan, err := stinePlan()
	if err != nil {
		return nil, err
	}
	var cases []torusCase
	for _, rate := range torusRates {
		cases = append(cases, torusCase{torusRadios[0], rate})
	}
	for _, other := range torusRadios[1:] {
		cases = append(cases, torusCase{other, torusOverload})
	}
	const placements = 10
	span := sized(o, 10*time.Second, 200*time.Second)
	runs, err := sweep(ctx, o, cases, placements, func(ctx context.Context, c torusCase, seed uint64) (carried, error) {
		random := rand.New(rand.NewPCG(seed, 0))
		return poissonLoad{torusStations, c.rate, span / 2, span}.run(ctx, c.place(plan, seed, random), random)
	})
	if err != nil {
		return nil, err
	}
	pooled := make([]carried, len(runs))
	for i := range runs {
		pooled[i] = poolCarried(runs[i])
	}
	r := reportTorus(pooled[:len(torusRates)], pooled[len(torusRates)-1:])
	r.Setup = fmt.Sprintf("%d nodes on a torus of %d by %[2]d ranges, four priorities. %d placements for %.0f s at each load.",
		torusStations, torusRanges, placements, span.Seconds())
	return r, nil
}

// reportTorus takes the outcomes for torusRates and for torusRadios.
func reportTorus(loads, radios []carried) *Result {
	r, overload, peak := new(Result), radios[0], 0.0
	r.reportLoads("scr-multihop", torusRates, loads)
	table := Table{Title: fmt.Sprintf("Other radios, with %d packets a second offered", torusOverload), Label: "Radio", Columns: []Column{
		{"Survivors a slot", 1}, {"Exchanges a slot", 1}, {"Delivered", 0}, {"Dropped", 0}, {"Hops", 1},
	}}
	for i, c := range radios {
		table.add(torusRadios[i].name, c.survivors/c.rounds, c.reuse(), c.throughput(), c.perSecond(c.dropped), c.hops/c.arrivals())
	}
	r.Tables = append(r.Tables, table)
	r.compare("exchanges a slot in overload", paperReuse, overload.reuse(), simulatedTolerance)
	r.compare("packets a second end to end in overload", paperThroughput, overload.throughput(), simulatedTolerance)
	for _, c := range loads {
		peak = max(peak, c.throughput())
	}
	r.claim("no collapse: the highest load delivers within 15% of the best", overload.throughput() >= peak*(1-simulatedTolerance),
		"%.0f against %.0f", overload.throughput(), peak)
	r.claimUnharmed(overload, 1-simulatedTolerance)
	return r
}
