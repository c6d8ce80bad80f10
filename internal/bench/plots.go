package bench

import (
	"slices"

	"github.com/meshd/meshd/internal/chart"
)

// A plot is a chart and the name of its file.
type plot struct {
	chart.Bars
	file string
}

// plots compares the medians of the goodputs, with a chart for each scale.
func (r *Report) plots() (plots []plot) {
	for _, p := range []struct {
		file, title string
		cases       []string
	}{
		{"radio-6.svg", "TCP on the radio at 6 Mb/s", []string{"tcp-1hop", "tcp-4hop", "headline"}},
		{"radio-54.svg", "TCP on the radio at 54 Mb/s", []string{"tcp-1hop-54", "tcp-4hop-54", "headline-54"}},
		{"veth.svg", "Encrypted TCP over veth", []string{"veth-1hop", "veth-2hop"}},
	} {
		var rows []Row
		for _, name := range p.cases {
			if i := slices.IndexFunc(r.Rows, func(row Row) bool { return row.Case == name }); i >= 0 {
				rows = append(rows, r.Rows[i])
			}
		}
		if bars := barsOf(p.title, rows); len(bars.Sets) > 0 {
			plots = append(plots, plot{bars, p.file})
		}
	}
	return plots
}

// barsOf leaves out the kernel on wires, beside which no other bar could be read.
func barsOf(title string, rows []Row) chart.Bars {
	bars := chart.Bars{Title: title}
	for _, row := range rows {
		bars.Categories, bars.YLabel = append(bars.Categories, row.Case), "median, "+row.Unit
	}
	for place, c := range contenders {
		set, present := chart.BarSet{Name: c.title(), Color: chart.Color(place), Values: make([]float64, len(rows))}, false
		for i, row := range rows {
			if f := row.figure(c); f != nil {
				set.Values[i], present = f.Median, true
			}
		}
		if present && c != Kernel {
			bars.Sets = append(bars.Sets, set)
		}
	}
	return bars
}
