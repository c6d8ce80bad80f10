package paper

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/unit"
)

func dcf() Experiment {
	return Experiment{"dcf", "delay as load rises over plain 802.11, with admission and without", lohier, runDCF}
}

const (
	dcfRate       = 200 * unit.Kbit
	dcfPacketSize = 1000
	// dcfMaxDelay is what each flow asks for: the usual limit for speech.
	dcfMaxDelay = 150 * time.Millisecond
	// dcfMaxLoss is that of meshd's promise.
	dcfMaxLoss = 0.005
	dcfSpacing = 100 * time.Millisecond
)

// An admission is a way of treating the flows.
type admission struct {
	name  string
	terms *scenario.Reservation
}

var admissions = []admission{
	{"off", nil},
	{"on", &scenario.Reservation{MaxDelay: dcfMaxDelay}},
	{"on, refused send too", &scenario.Reservation{MaxDelay: dcfMaxDelay, SendIfRefused: true}},
}

// A dcfCase offers a number of flows.
type dcfCase struct {
	admission
	flows int
}

// A dcfOutcome describes the flows that were let in: without admission, all.
type dcfOutcome struct {
	scenario.Tally
	// good counts those that kept to the delay and the loss.
	good int
}

func (c dcfCase) run(ctx context.Context, lasting time.Duration, seed uint64) (dcfOutcome, error) {
	s := scenario.Scenario{
		Duration: time.Duration(c.flows)*dcfSpacing + lasting, WarmUp: 2 * time.Second,
		Nodes: scenario.Grid(4, 4, 100, scenario.Config(config.AccessCSMA)),
		Flows: []scenario.Flow{{Kind: scenario.Steady, Count: c.flows, Every: dcfSpacing, Rate: dcfRate, PacketSize: dcfPacketSize, Reserve: c.terms}},
	}
	r, err := s.Run(ctx, seed, scenario.Hooks{})
	if err != nil {
		return dcfOutcome{}, err
	}
	in := func(f scenario.FlowResult) bool { return c.terms == nil || f.Admitted() }
	good := r.Tally(func(f scenario.FlowResult) bool {
		return in(f) && f.Streams[0].Loss() <= dcfMaxLoss && f.Streams[0].Delays.Quantile(0.99) <= scenario.Millis(dcfMaxDelay)
	})
	return dcfOutcome{r.Tally(in), good.Flows}, nil
}

// A dcfPoint pools the runs of a case. Flows are means of a run, and delays in milliseconds.
type dcfPoint struct{ in, good, loss, median, p99 float64 }

func poolDCF(runs []dcfOutcome) (p dcfPoint) {
	var sent, lost int
	var lists [][]time.Duration
	for _, o := range runs {
		p.in, p.good = p.in+float64(o.Flows), p.good+float64(o.good)
		sent, lost, lists = sent+o.Sent, lost+o.Lost, append(lists, o.Delays)
	}
	delays, n := scenario.NewDelays(lists...), float64(len(runs))
	return dcfPoint{p.in / n, p.good / n, float64(lost) / float64(sent), delays.Quantile(0.5).Float(), delays.Quantile(0.99).Float()}
}

func runDCF(ctx context.Context, o Options) (*Result, error) {
	loads, seeds := sized(o, []int{2, 4, 8, 16, 32}, []int{2, 4, 6, 8, 12, 16, 24, 32, 48}), sized(o, 3, 20)
	lasting := sized(o, 15*time.Second, time.Minute)
	var cases []dcfCase
	for _, a := range admissions {
		for _, flows := range loads {
			cases = append(cases, dcfCase{a, flows})
		}
	}
	runs, err := sweep(ctx, o, cases, seeds, func(ctx context.Context, c dcfCase, seed uint64) (dcfOutcome, error) {
		return c.run(ctx, lasting, seed)
	})
	if err != nil {
		return nil, err
	}
	points := make([][]dcfPoint, len(admissions))
	for i := range cases {
		points[i/len(loads)] = append(points[i/len(loads)], poolDCF(runs[i]))
	}
	r := &Result{Setup: fmt.Sprintf("A 4×4 grid on csma at 6 Mb/s, flows of %v between random nodes, %d runs of %v at each load. The paper gives no figures.",
		dcfRate, seeds, lasting)}
	tabulateDCF(r, loads, points)
	judgeDCF(r, loads, points)
	return r, nil
}

func tabulateDCF(r *Result, loads []int, points [][]dcfPoint) {
	table := Table{Title: "The flows that were let in", Label: "Admission", Columns: []Column{
		{"Offered", 0}, {"Let in", 1}, {"Well served", 1}, {"Lost, %", 2}, {"Median, ms", 1}, {"p99, ms", 1},
	}}
	plot := chart.Lines{
		Title: "Delay of the flows that were let in", X: chart.Axis{Label: "flows offered"}, Y: chart.Axis{Label: "99% within, ms", Log: true},
	}
	for a, curve := range points {
		series := chart.Series{Name: admissions[a].name, Marks: true}
		for i, p := range curve {
			table.add(admissions[a].name, float64(loads[i]), p.in, p.good, 100*p.loss, p.median, p.p99)
			series.Points = append(series.Points, chart.Point{X: float64(loads[i]), Y: p.p99})
		}
		plot.Series = append(plot.Series, series)
	}
	r.Tables, r.Plots = []Table{table}, []Plot{{"dcf", plot}}
}

func judgeDCF(r *Result, loads []int, points [][]dcfPoint) {
	limit, last := scenario.Millis(dcfMaxDelay).Float(), len(loads)-1
	off, on := points[0], points[1]
	r.claim(fmt.Sprintf("without admission, the heaviest load takes p99 beyond %v", dcfMaxDelay), off[last].p99 > limit, "%.0f ms", off[last].p99)
	for a, curve := range points[1:] {
		var p99, loss float64
		for _, p := range curve {
			p99, loss = math.Max(p99, p.p99), math.Max(loss, p.loss)
		}
		name := admissions[a+1].name
		r.claim(fmt.Sprintf("%s: p99 is within %v at every load", name, dcfMaxDelay), p99 <= limit, "at most %.0f ms", p99)
		r.claim(fmt.Sprintf("%s: loss is within %g%% at every load", name, 100*dcfMaxLoss), loss <= dcfMaxLoss, "at most %.2f%%", 100*loss)
	}
	r.claim("the lightest load is admitted whole", on[0].in == float64(loads[0]), "%.1f of %d", on[0].in, loads[0])
	r.claim("at the heaviest load, admission serves more flows well", on[last].good > off[last].good, "%.1f against %.1f", on[last].good, off[last].good)
}
