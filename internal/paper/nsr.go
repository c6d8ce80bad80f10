package paper

import (
	"context"
	"fmt"
	"time"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/unit"
)

func nsr() Experiment {
	return Experiment{"nsr", "the next hops of moving nodes against perfect knowledge (figure 18)", stineDeVeciana, runNSR}
}

const (
	nsrSide = 8 * nsrRange
	// The tables fill during nsrWarmUp, and are then sampled once in nsrSample.
	nsrWarmUp, nsrSample = 4 * time.Second, 2 * time.Second
	// nsrCeiling, in kb/s, is the most that one of the paper's nodes can send: a packet in each updateInterval.
	nsrCeiling = 8.0 * stinePacket * stineSlots / updateSlots / 1000
)

type nsrCase struct {
	nodes int
	// speed is in ranges a slot.
	speed float64
	infer bool
}

func (c nsrCase) metresASecond() float64 { return c.speed * nsrRange * stineSlots }

func (c nsrCase) String() string {
	name := fmt.Sprintf("%d, %.1f m/s", c.nodes, c.metresASecond())
	if c.infer {
		name += ", inferred"
	}
	return name
}

func (c nsrCase) run(ctx context.Context, seed uint64, span time.Duration) (s routeScore, err error) {
	mobility := scenario.Mobility{Model: scenario.Waypoint, MinSpeed: c.metresASecond(), MaxSpeed: c.metresASecond()}
	m := newRouterMesh(c.nodes, scenario.Area{Width: nsrSide, Height: nsrSide}, mobility, seed)
	m.infer = c.infer
	err = m.run(ctx, nsrWarmUp)
	for first := m.views(); span > 0 && err == nil; span -= nsrSample {
		m.bytes = 0
		if err = m.run(ctx, nsrSample); err == nil {
			s.sample(m, first, unit.Rate(float64(8*m.bytes)/nsrSample.Seconds()))
		}
	}
	return s, err
}

func runNSR(ctx context.Context, o Options) (*Result, error) {
	var cases []nsrCase
	for _, nodes := range []int{202, 101} { // the slowest runs start first
		for _, speed := range []float64{0.00005, 0.00001} {
			if cases = append(cases, nsrCase{nodes, speed, false}); o.Full || nodes == 101 {
				cases = append(cases, nsrCase{nodes, speed, true})
			}
		}
	}
	span, seeds := sized(o, 16*time.Second, 10*time.Minute), sized(o, 1, 5)
	runs, err := sweep(ctx, o, cases, seeds, func(ctx context.Context, c nsrCase, seed uint64) (routeScore, error) { return c.run(ctx, seed, span) })
	if err != nil {
		return nil, err
	}
	r := reportNSR(cases, runs)
	r.Setup = fmt.Sprintf("Random waypoints in 8 by 8 ranges of %d m; a node sends once in %d slots. Each case runs %d × %.0f s.",
		nsrRange, updateSlots, seeds, span.Seconds())
	return r, nil
}

func reportNSR(cases []nsrCase, runs [][]routeScore) *Result {
	table := Table{Title: "Percent of next hops on a shortest path, by the true distance", Label: "Nodes, speed", Columns: []Column{
		{"Degree", 1}, {"1 hop", 1}, {"2-4", 1}, {"5 or more", 1}, {"Without updates", 1}, {"Packets arrive", 1}, {"kb/s a node", 1},
	}}
	var curves []chart.Series
	leastRight, leastArrived, mostSent := 100.0, 100.0, 0.0
	for i, c := range cases {
		s, curve := poolScores(runs[i]), chart.Series{Name: c.String(), Dashed: c.infer}
		table.add(c.String(), s.degree/s.samples, s.percentRight(1, 1), s.percentRight(2, 4), s.percentRight(5, farthest),
			s.percentOfPairs(s.stillRight), s.percentOfPairs(s.arrived), s.rate/s.samples)
		for hops := 1; hops <= farthest && s.pairs[hops-1] > 0; hops++ {
			right := s.percentRight(hops, hops)
			leastRight, curve.Points = min(leastRight, right), append(curve.Points, chart.Point{X: float64(hops), Y: right})
		}
		leastArrived, mostSent, curves = min(leastArrived, s.percentOfPairs(s.arrived)), max(mostSent, s.rate/s.samples), append(curves, curve)
	}
	r := &Result{Tables: []Table{table}, Plots: []Plot{{"nsr", chart.Lines{
		Title: "Next hops on a shortest path", Series: curves,
		X: chart.Axis{Label: fmt.Sprintf("hops to the destination; %d stands for more too", farthest), Tight: true}, Y: chart.Axis{Label: "percent", Tight: true, Max: 100},
	}}}}
	r.claim("next hops are within 15% of perfect at every distance", leastRight >= 100*(1-simulatedTolerance), "%.1f%% at least", leastRight)
	r.claim("errors are mended on the way: 99% of packets arrive", leastArrived >= 99, "%.1f%% at least", leastArrived)
	r.claim(fmt.Sprintf("a node sends no more than the paper's limit of %.1f kb/s", nsrCeiling), mostSent <= nsrCeiling, "%.1f kb/s at most", mostSent)
	r.Notes = []string{"The paper slows every state with distance. meshd floods each change of a link at once, so its traffic grows with the mesh's size, density and speed."}
	return r
}
