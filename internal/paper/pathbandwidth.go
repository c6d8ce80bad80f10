package paper

import (
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/slots"
)

func pathBandwidth() Experiment {
	return Experiment{"path-bandwidth", "the slots that a path of ten hops can be given (Table I)", zhuCorson, runPathBandwidth}
}

// A bandwidthRow is a row of Table I: the mean bandwidth of a path in slots, by
// the mean number of slots open on a link.
type bandwidthRow struct {
	open           int
	forward, bound float64
}

var tableI = []bandwidthRow{
	{4, 1.30, 1.40}, {8, 3.48, 3.91}, {12, 5.74, 6.80}, {16, 7.17, 8.87}, {20, 8.39, 10.29},
	{24, 9.59, 11.42}, {28, 10.36, 12.06}, {32, 11.15, 12.71}, {36, 11.96, 13.00}, {40, 13, 13},
}

const (
	tableHops, tableSlots = 10, 40
	// tableTrials is how many paths stand behind each of the paper's means.
	tableTrials = 100
)

// draw returns a path on whose links each slot is open by chance.
func (row bandwidthRow) draw(r *rand.Rand) slots.Path {
	p := slots.Path{Rule: slots.Unacknowledged, Hears: func(x, y int) bool { return x-y == 1 || y-x == 1 }}
	for hop := range tableHops {
		var open []int
		for slot := range tableSlots {
			if r.IntN(tableSlots) < row.open {
				open = append(open, slot)
			}
		}
		p.Links, p.Open = append(p.Links, slots.Link{From: hop, To: hop + 1}), append(p.Open, slots.Of(open...))
	}
	return p
}

// bandwidths holds what each of some paths can be given.
type bandwidths struct {
	forward, bound []float64
	// closed and gap are summed over the first paths only, which the slower allocator gets too:
	// how many slots it and the bound are above the forward algorithm.
	closed, gap, allocated float64
}

// measure draws paths until both means are known to a share of themselves, with 95% confidence.
func (row bandwidthRow) measure(ctx context.Context, seed uint64, precision float64, allocations int) (bandwidths, error) {
	const batch = 2000
	r := rand.New(rand.NewPCG(seed, uint64(row.open)))
	b := bandwidths{allocated: float64(allocations)}
	vague := func(sample []float64) bool {
		e := scenario.NewEstimate(sample)
		return e.N < allocations || e.Margin > precision*e.Mean
	}
	for ctx.Err() == nil && (vague(b.forward) || vague(b.bound)) {
		for range max(batch, len(b.forward)/10) {
			p := row.draw(r)
			forward, bound := p.Forward()[0].Len(), p.UpperBound()
			if len(b.forward) < allocations {
				b.closed, b.gap = b.closed+float64(p.Allocate()[0].Len()-forward), b.gap+float64(bound-forward)
			}
			b.forward, b.bound = append(b.forward, float64(forward)), append(b.bound, float64(bound))
		}
	}
	return b, ctx.Err()
}

func runPathBandwidth(ctx context.Context, o Options) (*Result, error) {
	precision, allocations := sized(o, 0.0025, 0.0005), sized(o, 500, 10_000)
	rows, err := sweep(ctx, o, tableI, 1, func(ctx context.Context, row bandwidthRow, seed uint64) (bandwidths, error) {
		return row.measure(ctx, seed, precision, allocations)
	})
	if err != nil {
		return nil, err
	}
	r := reportBandwidths(rows)
	r.Setup = fmt.Sprintf("%d hops and %d slots. Paths are drawn until each mean is known to %g%%; the allocator gets %d of a row.",
		tableHops, tableSlots, 100*precision, allocations)
	return r, nil
}

func reportBandwidths(rows [][]bandwidths) *Result {
	r := new(Result)
	table := Table{Title: "Mean slots a path", Label: "Open slots", Columns: []Column{
		{"Paths", 0}, {"Forward", 2}, {"Allocator", 2}, {"Bound", 2}, {"Standard error of 100 paths, %", 1},
	}}
	curves := []chart.Series{
		{Name: "forward"}, {Name: "meshd's allocator"}, {Name: "upper bound"},
		{Name: "forward, paper", Color: chart.Color(0), NoLine: true}, {Name: "upper bound, paper", Color: chart.Color(2), NoLine: true},
	}
	var closed, gap float64
	for i, row := range tableI {
		b := rows[i][0]
		forward, spread := stat.MeanStdDev(b.forward, nil)
		bound, allocator := stat.Mean(b.bound, nil), forward+b.closed/b.allocated
		table.add(fmt.Sprint(row.open), float64(len(b.forward)), forward, allocator, bound, 100*stat.StdErr(spread, tableTrials)/forward)
		r.compare(fmt.Sprintf("forward algorithm, %d open", row.open), row.forward, forward, computedTolerance)
		r.compare(fmt.Sprintf("upper bound, %d open", row.open), row.bound, bound, computedTolerance)
		for c, y := range []float64{forward, allocator, bound, row.forward, row.bound} {
			curves[c].Points = append(curves[c].Points, chart.Point{X: float64(row.open), Y: y})
		}
		closed, gap = closed+b.closed, gap+b.gap
	}
	r.claim("meshd's allocator closes two thirds of the gap to the bound", 3*closed >= 2*gap, "%.0f%%", 100*closed/gap)
	r.Tables = []Table{table}
	r.Plots = []Plot{{"path-bandwidth", chart.Lines{
		Title: "Bandwidth of a path of ten hops", Series: curves,
		X: chart.Axis{Label: "open slots a link, of 40"}, Y: chart.Axis{Label: "slots"},
	}}}
	return r
}
