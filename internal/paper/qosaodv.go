package paper

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/scenario"
)

func qosAODV() Experiment {
	return Experiment{"qos-aodv", "sessions served with reservations and with best effort, standing and moving", zhuCorson, runQoSAODV}
}

// The loads, in sessions, that the paper's text speaks of.
const (
	lightestLoad = 20
	kneeLoad     = 150
	heaviestLoad = 360
)

// sessionCases leaves out, at the quick size, the moving points that no figure needs.
// The slowest come first, so that the cores finish together.
func sessionCases(o Options) (cases []sessionCase) {
	for _, load := range sized(o, []int{heaviestLoad, kneeLoad, lightestLoad}, []int{heaviestLoad, 300, 250, 200, kneeLoad, 100, 60, lightestLoad}) {
		for _, speed := range []float64{10, 5, 0} {
			if o.Full || speed == 0 || load == heaviestLoad {
				cases = append(cases, sessionCase{load, speed, true}, sessionCase{load, speed, false})
			}
		}
	}
	return cases
}

func runQoSAODV(ctx context.Context, o Options) (*Result, error) {
	cases, seeds, sample := sessionCases(o), sized(o, 1, 10), sized(o, 40, heaviestLoad)
	runs, err := sweep(ctx, o, cases, seeds, func(ctx context.Context, c sessionCase, seed uint64) (sessionOutcome, error) {
		return c.run(ctx, sample, seed)
	})
	if err != nil {
		return nil, err
	}
	means := map[sessionCase]sessionOutcome{}
	for i, c := range cases {
		means[c] = meanOfSessions(runs[i])
	}
	r := &Result{Setup: fmt.Sprintf("%d nodes on tdma at 6 Mb/s, with sessions of %v for %v. Runs at each point: %d, each judging up to %d sessions.",
		sessionNodes, sessionRate, sessionLength, seeds, sample)}
	slices.Reverse(cases)
	tabulateSessions(r, cases, means)
	judgeSessions(r, means)
	return r, nil
}

func meanOfSessions(runs []sessionOutcome) sessionOutcome {
	mean := func(figure func(sessionOutcome) float64) float64 {
		if e := scenario.EstimateOf(runs, figure); e.N > 0 {
			return e.Mean
		}
		return math.NaN()
	}
	return sessionOutcome{
		served: mean(func(o sessionOutcome) float64 { return o.served }), admitted: mean(func(o sessionOutcome) float64 { return o.admitted }),
		delivered: mean(func(o sessionOutcome) float64 { return o.delivered }), delay: mean(func(o sessionOutcome) float64 { return o.delay }),
		answer: mean(func(o sessionOutcome) float64 { return o.answer }),
	}
}

func (c sessionCase) curve() string {
	if c.reserved {
		return fmt.Sprintf("reserved, %g m/s", c.maxSpeed)
	}
	return fmt.Sprintf("best effort, %g m/s", c.maxSpeed)
}

func tabulateSessions(r *Result, cases []sessionCase, means map[sessionCase]sessionOutcome) {
	table := Table{Title: "Sessions, scaled to the whole load", Label: "Case", Columns: []Column{
		{"Offered", 0}, {"Admitted", 0}, {"Median wait, s", 1}, {"Served", 0}, {"Packets delivered, %", 1}, {"Mean delay of the served, ms", 0},
	}}
	plot := chart.Lines{Title: "Sessions that got 90% of their packets through", X: chart.Axis{Label: "sessions offered"}, Y: chart.Axis{Label: "sessions served"}}
	for _, c := range cases {
		m := means[c]
		if !c.reserved {
			m.admitted = math.NaN()
		}
		table.add(c.curve(), float64(c.load), m.admitted, m.answer, m.served, 100*m.delivered, m.delay)
		i := slices.IndexFunc(plot.Series, func(s chart.Series) bool { return s.Name == c.curve() })
		if i < 0 { // the two curves of a speed follow each other
			i = len(plot.Series)
			plot.Series = append(plot.Series, chart.Series{Name: c.curve(), Color: chart.Color(i / 2), Marks: true, Dashed: !c.reserved})
		}
		plot.Series[i].Points = append(plot.Series[i].Points, chart.Point{X: float64(c.load), Y: m.served})
	}
	r.Tables, r.Plots = []Table{table}, []Plot{{"qos-aodv", plot}}
}

func judgeSessions(r *Result, means map[sessionCase]sessionOutcome) {
	at := func(load int, speed float64, reserved bool) sessionOutcome {
		return means[sessionCase{load, speed, reserved}]
	}
	standing := at(heaviestLoad, 0, true)
	r.compare("served of 150, reserved", 150, at(kneeLoad, 0, true).served, simulatedTolerance)
	r.compare("served of 150, best effort", 150, at(kneeLoad, 0, false).served, simulatedTolerance)
	r.compare("served of 360, reserved", 200, standing.served, simulatedTolerance)
	r.compare("served of 360, best effort", 100, at(heaviestLoad, 0, false).served, simulatedTolerance)
	for _, paper := range []struct{ speed, packets, served float64 }{{5, 0.85, 1.0 / 2}, {10, 0.70, 1.0 / 3}} {
		moving := at(heaviestLoad, paper.speed, true)
		r.compare(fmt.Sprintf("packets at %g m/s over those at rest", paper.speed), paper.packets, moving.delivered/standing.delivered, simulatedTolerance)
		r.compare(fmt.Sprintf("served at %g m/s over those at rest", paper.speed), paper.served, moving.served/standing.served, simulatedTolerance)
	}
	for _, speed := range []float64{0, 5, 10} {
		with, without := at(heaviestLoad, speed, true).served, at(heaviestLoad, speed, false).served
		r.claim(fmt.Sprintf("of 360 at %g m/s, reservations serve more than best effort", speed), with > without, "%.0f against %.0f", with, without)
	}
	worst := 0.0
	for _, m := range means {
		if m.served > 0 {
			worst = max(worst, m.delay)
		}
	}
	r.claim("the served sessions' mean delay is under 150 ms everywhere", worst > 0 && worst < 150, "at most %.0f ms", worst)
}
