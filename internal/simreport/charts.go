package simreport

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/scenario"
)

// curvesPerChart is the number of colours.
const curvesPerChart = 7

// delayCharts draws reserved and other traffic apart, since their scales differ.
func (r *Report) delayCharts() (charts []chart.Chart) {
	const mostCurves = 4 * curvesPerChart
	for _, reserved := range []bool{true, false} {
		var curves []chart.Series
		for i := range r.scenario.Flows {
			if points := r.distribution(i, reserved); len(points) > 0 {
				curves = append(curves, chart.Series{Name: r.entryName(i), Points: points})
			}
		}
		title := "Best effort, all seeds"
		if reserved {
			title = "Admitted flows, all seeds"
		}
		if len(curves) > mostCurves {
			title, curves = fmt.Sprintf("%s: the first %d of %d", title, mostCurves, len(curves)), curves[:mostCurves]
		}
		for some := range slices.Chunk(curves, curvesPerChart) {
			charts = append(charts, chart.Lines{Title: title, X: chart.Axis{Label: "delay, ms"}, Y: chart.Axis{Label: "packets within, %", Max: 100}, Series: some})
		}
	}
	return append(charts, boundChart(r.Runs[0])...)
}

func (r *Report) distribution(entry int, admitted bool) []chart.Point {
	var lists [][]time.Duration
	for _, run := range r.Runs {
		lists = append(lists, run.Tally(func(f scenario.FlowResult) bool { return f.Entry == entry && f.Admitted() == admitted }).Delays)
	}
	var values []float64
	for _, d := range scenario.NewDelays(lists...) {
		values = append(values, scenario.Millis(d).Float())
	}
	return chart.Distribution(values)
}

// boundChart sets each admitted flow's p99 beside its bound.
func boundChart(run *scenario.Result) []chart.Chart {
	c := chart.Bars{
		Title: fmt.Sprint("Against the promise, seed ", run.Seed), YLabel: "ms",
		Sets: []chart.BarSet{{Name: "worst p99"}, {Name: "stated bound", Color: chart.Grey}},
	}
	for _, f := range run.Flows {
		if !f.Admitted() {
			continue
		}
		var p99 scenario.Millis
		for _, s := range f.Streams {
			p99 = max(p99, s.Delays.Quantile(0.99))
		}
		c.Categories = append(c.Categories, f.Reservation.ID)
		c.Sets[0].Values, c.Sets[1].Values = append(c.Sets[0].Values, p99.Float()), append(c.Sets[1].Values, f.Reservation.Bound.Float())
	}
	if len(c.Categories) < 2 {
		return nil
	}
	return []chart.Chart{c}
}

var slotKinds = []chart.Kind{
	{Name: string(api.SlotControl), Color: chart.Color(6)},
	{Name: string(api.SlotReserved), Color: chart.Color(0)},
	{Name: string(api.SlotHeld), Color: chart.Color(5)},
	{Name: string(api.SlotLeased), Color: chart.Color(4)},
	{Name: string(api.SlotTurn), Color: chart.Color(2)},
	{Name: string(api.SlotBlocked), Color: chart.Grey},
	{Name: string(api.SlotFree), Color: chart.LightGrey},
}

func slotCharts(run *scenario.Result) []chart.Chart {
	use := chart.Bars{Title: "Mean use over the run", YLabel: "slots, %", Stacked: true}
	frame := chart.Cells{Title: "The frame at the end", XLabel: "slot", Kinds: slotKinds}
	for _, n := range run.Nodes {
		row := chart.Row{Name: n.Name}
		for _, state := range n.Frame {
			row.Cells = append(row.Cells, string(state))
		}
		use.Categories, frame.Rows = append(use.Categories, n.Name), append(frame.Rows, row)
	}
	for _, kind := range slotKinds {
		set := chart.BarSet{Name: kind.Name, Color: kind.Color}
		for _, n := range run.Nodes {
			set.Values = append(set.Values, 100*n.SlotUse[api.SlotState(kind.Name)])
		}
		if slices.Max(set.Values) > 0 {
			use.Sets = append(use.Sets, set)
		}
	}
	if len(use.Sets) == 0 {
		return nil
	}
	return []chart.Chart{use, frame}
}
