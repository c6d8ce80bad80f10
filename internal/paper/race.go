package paper

import (
	"context"
	"fmt"
	"slices"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/layout"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/reserve"
	"github.com/meshd/meshd/pkg/unit"
)

func race() Experiment {
	return Experiment{"race", "simultaneous requests, with and without holding and waiting", jawharWu, runRace}
}

// The paper's first three figures. Each has room for both flows.
var raceFigures = []contest{{
	name: "one relay", rate: 300 * unit.Kbit, flows: [][2]int{{1, 2}, {3, 4}},
	layout: []radio.Position{{}, {X: -100}, {X: 100}, {Y: -100}, {Y: 100}},
}, {
	name: "parallel paths", rate: 300 * unit.Kbit, flows: [][2]int{{0, 3}, {4, 7}},
	layout: []radio.Position{{X: -70, Y: -70}, {}, {X: 100}, {X: 170, Y: -70}, {X: -70, Y: 170}, {Y: 100}, {X: 100, Y: 100}, {X: 170, Y: 170}},
}, {
	name: "adjacent relays", rate: 300 * unit.Kbit, flows: [][2]int{{0, 2}, {3, 5}},
	layout: []radio.Position{{X: -100}, {}, {X: 100}, {X: -90, Y: 150}, {Y: 100}, {X: 90, Y: 150}},
}}

var (
	// stalledHold is the paper's case for waiting: only one of the flows fits, and the first is never confirmed.
	stalledHold = contest{name: "stalled hold", rate: 2500 * unit.Kbit, flows: [][2]int{{1, 0}, {2, 3}}, layout: layout.Grid(4, 1, 100), stalled: true}
	// crowdedGrid has a flow along each row and each column, which is about as much as fits.
	crowdedGrid = contest{
		name: "crowded grid", rate: 300 * unit.Kbit, layout: layout.Grid(4, 4, 100),
		flows: [][2]int{{0, 3}, {7, 4}, {8, 11}, {15, 12}, {12, 0}, {1, 13}, {14, 2}, {3, 15}},
	}
)

// The protocols that are compared: the one that the paper improves on, its first step, and its whole.
const (
	neither = iota
	holdingOnly
	holdingAndWaiting
)

var raceProtocols = []struct {
	name string
	omit reserve.Omissions
}{
	neither:           {"neither", reserve.Omissions{Holding: true, Waiting: true}},
	holdingOnly:       {"holding", reserve.Omissions{Waiting: true}},
	holdingAndWaiting: {"holding and waiting", reserve.Omissions{}},
}

// A raceTally sums the runs of one contest under one protocol.
type raceTally struct{ runs, conflicts, asked, admitted, broken, seconds float64 }

func tallyRaces(c contest, runs []contestOutcome) raceTally {
	t := raceTally{runs: float64(len(runs)), asked: float64(len(runs) * len(c.flows))}
	if c.stalled {
		t.asked -= t.runs
	}
	for _, o := range runs {
		if o.conflict {
			t.conflicts++
		}
		t.admitted, t.broken, t.seconds = t.admitted+float64(o.admitted), t.broken+float64(o.broken), t.seconds+o.answered.Seconds()
	}
	return t
}

func runRace(ctx context.Context, o Options) (*Result, error) {
	type heat struct {
		contest
		protocol int
	}
	contests, seeds := slices.Concat(raceFigures, []contest{stalledHold, crowdedGrid}), sized(o, 20, 500)
	var heats []heat
	for _, c := range contests {
		for protocol := range raceProtocols {
			heats = append(heats, heat{c, protocol})
		}
	}
	runs, err := sweep(ctx, o, heats, seeds, func(ctx context.Context, h heat, seed uint64) (contestOutcome, error) {
		return h.run(ctx, raceProtocols[h.protocol].omit, seed)
	})
	if err != nil {
		return nil, err
	}
	tallies := map[string][]raceTally{}
	for i, h := range heats {
		tallies[h.name] = append(tallies[h.name], tallyRaces(h.contest, runs[i]))
	}
	r := &Result{Setup: fmt.Sprintf("%d runs of each case under each protocol, on tdma at 6 Mb/s. The paper gives no figures.", seeds)}
	tabulateRaces(r, contests, tallies)
	judgeRaces(r, tallies)
	return r, nil
}

func tabulateRaces(r *Result, contests []contest, tallies map[string][]raceTally) {
	table := Table{Title: "Means of a run", Label: "Case, safeguards", Columns: []Column{
		{"Runs with a conflict, %", 0}, {"Asked", 0}, {"Admitted", 2}, {"Then broken", 2}, {"Last answer, ms", 0},
	}}
	conflicts := chart.Bars{Title: "Runs in which conflicting links reserved one slot", YLabel: "% of runs"}
	admissions := chart.Bars{Title: "Flows that were admitted and did not break", YLabel: "% of requests"}
	for _, p := range raceProtocols {
		conflicts.Sets, admissions.Sets = append(conflicts.Sets, chart.BarSet{Name: p.name}), append(admissions.Sets, chart.BarSet{Name: p.name})
	}
	for _, c := range contests {
		conflicts.Categories = append(conflicts.Categories, c.name)
		for p, t := range tallies[c.name] {
			table.add(c.name+", "+raceProtocols[p].name, 100*t.conflicts/t.runs, t.asked/t.runs, t.admitted/t.runs, t.broken/t.runs, 1000*t.seconds/t.runs)
			conflicts.Sets[p].Values = append(conflicts.Sets[p].Values, 100*t.conflicts/t.runs)
			admissions.Sets[p].Values = append(admissions.Sets[p].Values, 100*(t.admitted-t.broken)/t.asked)
		}
	}
	admissions.Categories = conflicts.Categories
	r.Tables, r.Plots = []Table{table}, []Plot{{"race-conflicts", conflicts}, {"race-admissions", admissions}}
}

func judgeRaces(r *Result, tallies map[string][]raceTally) {
	var asked, admitted float64
	for _, c := range raceFigures {
		bare, whole := tallies[c.name][neither], tallies[c.name][holdingAndWaiting]
		r.claim("without holding, the case \""+c.name+"\" has conflicts", bare.conflicts > 0, "in %g of %g runs", bare.conflicts, bare.runs)
		asked, admitted = asked+whole.asked, admitted+whole.admitted
	}
	var runs, conflicts, broken float64
	for _, byProtocol := range tallies {
		for _, t := range byProtocol[holdingOnly:] {
			runs, conflicts = runs+t.runs, conflicts+t.conflicts
		}
		broken += byProtocol[holdingAndWaiting].broken
	}
	r.claim("with holding, no case has a conflict", conflicts == 0, "in %g of %g runs", conflicts, runs)
	r.claim("with holding and waiting, no admitted flow breaks", broken == 0, "%g broke", broken)
	r.claim("meshd admits both flows where both fit", admitted == asked, "%g of %g", admitted, asked)
	for _, c := range []contest{stalledHold, crowdedGrid} {
		hasty, patient := tallies[c.name][holdingOnly], tallies[c.name][holdingAndWaiting]
		r.claim("waiting admits more in the case \""+c.name+"\"", patient.admitted > hasty.admitted, "%g against %g", patient.admitted, hasty.admitted)
	}
}
