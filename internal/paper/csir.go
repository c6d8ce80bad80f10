package paper

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/scenario"
)

func csir() Experiment {
	return Experiment{"csir", "cells and multicast meshes against contention, by the mesh's size (figures 5 to 8)", masilamani, runCSIR}
}

// csirLead is how many times the paper's contention stack is slower on a large mesh, at least.
const csirLead = 5

// csirCases puts the largest first, so that the cores finish together. Each on cells follows its twin on csma.
func csirCases(o Options) (cases []csirCase) {
	for _, nodes := range sized(o, []int{100, 50, 25}, []int{100, 75, 50, 25}) {
		for _, moving := range sized(o, []bool{true}, []bool{true, false}) {
			for _, load := range []int{60, 20} {
				cases = append(cases, csirCase{nodes, load, moving, config.AccessCSMA}, csirCase{nodes, load, moving, config.AccessCells})
			}
		}
	}
	return cases
}

func runCSIR(ctx context.Context, o Options) (*Result, error) {
	cases := csirCases(o)
	span, seeds := sized(o, 20*time.Second, 2*time.Minute), sized(o, 1, 5)
	runs, err := sweep(ctx, o, cases, seeds, func(ctx context.Context, c csirCase, seed uint64) (csirRun, error) { return c.run(ctx, seed, span) })
	if err != nil {
		return nil, err
	}
	points := make([]csirPoint, len(cases))
	for i, c := range cases {
		points[i] = csirPoint{c, runs[i]}
	}
	slices.Reverse(points)
	r := &Result{Setup: fmt.Sprintf("Whole nodes on 802.11a at 54 Mb/s, sources of 20 kb/s, half of them real-time. Each case runs %d × %.0f s.", seeds, span.Seconds())}
	r.Notes = []string{"Real-time sources send before they are admitted, and admission on cells takes seconds. The baseline is meshd on csma, not the paper's AODV, OLSR and ODMRP."}
	r.tabulateCSIR(points)
	r.plotCSIR(points)
	r.judgeCSIR(points)
	return r, nil
}

// A csirPoint is a case and its runs.
type csirPoint struct {
	csirCase
	runs []csirRun
}

// series names the points that differ only in size.
func (p csirPoint) series() string {
	if p.moving {
		return fmt.Sprintf("%d%%, %s", p.load, p.access)
	}
	return fmt.Sprintf("%d%%, still, %s", p.load, p.access)
}

// tally pools some entries of all runs.
func (p csirPoint) tally(entries ...int) scenario.Tally {
	var all scenario.Result
	for _, run := range p.runs {
		all.Flows = append(all.Flows, run.Flows...)
	}
	return all.Tally(func(f scenario.FlowResult) bool { return slices.Contains(entries, f.Entry) })
}

// delay is the mean in milliseconds, and NaN if nothing arrived.
func (p csirPoint) delay(entries ...int) float64 {
	if delays := p.tally(entries...).Delays; len(delays) > 0 {
		return delays.Mean().Float()
	}
	return math.NaN()
}

// setUp is the mean time in seconds that the admitted flows took to be admitted.
func (p csirPoint) setUp() float64 {
	var seconds, flows float64
	for _, run := range p.runs {
		for _, f := range run.Flows {
			if f.Admitted() {
				seconds, flows = seconds+time.Duration(f.Reservation.Answer).Seconds(), flows+1
			}
		}
	}
	return seconds / flows
}

func (r *Result) tabulateCSIR(points []csirPoint) {
	table := Table{Title: "Real-time flows, then elastic ones; delays are means but for the median", Label: "Nodes, load, access", Columns: []Column{
		{"Hops", 1}, {"Admitted, %", 0}, {"After, s", 1}, {"Delivered, %", 1}, {"Unicast, ms", 0}, {"Multicast, ms", 0}, {"Median of both, ms", 0},
		{"Elastic delivered, %", 1}, {"Elastic, ms", 0}, {"Busiest node on air, %", 1},
	}}
	for _, p := range points {
		realTime, elastic := p.tally(realTimeUnicast, realTimeMulticast), p.tally(elasticUnicast, elasticMulticast)
		table.add(fmt.Sprintf("%d, %s", p.nodes, p.series()), scenario.EstimateOf(p.runs, func(run csirRun) float64 { return run.hops }).Mean,
			100*float64(realTime.Admitted)/float64(realTime.Flows), p.setUp(), 100*(1-realTime.Loss()),
			p.delay(realTimeUnicast), p.delay(realTimeMulticast), realTime.Delays.Quantile(0.5).Float(), 100*(1-elastic.Loss()), p.delay(elasticUnicast, elasticMulticast),
			100*scenario.EstimateOf(p.runs, csirRun.busiestAirtime).Mean)
	}
	r.Tables = append(r.Tables, table)
}

func (r *Result) plotCSIR(points []csirPoint) {
	var curves []chart.Series
	for _, p := range points {
		i := slices.IndexFunc(curves, func(s chart.Series) bool { return s.Name == p.series() })
		if i < 0 {
			i = len(curves)
			curves = append(curves, chart.Series{Name: p.series(), Color: chart.Color(i / 2), Marks: true, Dashed: p.access == config.AccessCSMA})
		}
		if delay := p.delay(realTimeUnicast, realTimeMulticast); delay > 0 {
			curves[i].Points = append(curves[i].Points, chart.Point{X: float64(p.nodes), Y: delay})
		}
	}
	r.Plots = append(r.Plots, Plot{"csir", chart.Lines{
		Title: "Mean delay of real-time packets, by load and access", Series: curves,
		X: chart.Axis{Label: "nodes"}, Y: chart.Axis{Label: "ms", Log: true},
	}})
}

// judgeCSIR takes each point on cells before its twin on csma, and the largest last.
func (r *Result) judgeCSIR(points []csirPoint) {
	var unicast, multicast float64
	lead, largest := math.Inf(1), points[len(points)-1].nodes
	for pair := range slices.Chunk(points, 2) {
		cells, csma := pair[0], pair[1]
		unicast, multicast = max(unicast, cells.delay(realTimeUnicast)), max(multicast, cells.delay(realTimeMulticast))
		if cells.nodes == largest {
			lead = min(lead, csma.delay(realTimeUnicast, realTimeMulticast)/cells.delay(realTimeUnicast, realTimeMulticast))
		}
	}
	bound := scenario.Millis(csirBound).Float()
	r.claim("real-time unicast on cells takes under 200 ms in every case", unicast < bound, "%.0f ms at most", unicast)
	r.claim("so does real-time multicast", multicast < bound, "%.0f ms at most", multicast)
	r.claim(fmt.Sprintf("among %d nodes, contention takes at least %d times as long", largest, csirLead), lead >= csirLead, "%.2f times at least", lead)
}
