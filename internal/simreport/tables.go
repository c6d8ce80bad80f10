package simreport

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/scenario"
)

// A table is shown alike as text and in HTML.
type table struct {
	Head []string
	Rows [][]string
	// Words marks the columns that hold no figures.
	Words map[int]bool
}

const none = "-"

func (r *Report) subject() string {
	first, seeds := r.Runs[0].Seed, fmt.Sprint("seed ", r.Runs[0].Seed)
	if len(r.Runs) > 1 {
		seeds = fmt.Sprintf("seeds %d to %d; means ± 95%% confidence", first, r.Runs[len(r.Runs)-1].Seed)
	}
	return fmt.Sprintf("%d nodes at %v, %v simulated, %s", len(r.scenario.Nodes), r.scenario.Radio.WithDefaults().Rate, r.scenario.Duration, seeds)
}

// figure shows an estimate in the unit that scale gives it.
func figure(e scenario.Estimate, scale float64, decimals int, unit string) string {
	switch e.N {
	case 0:
		return none
	case 1:
		return fmt.Sprintf("%.*f%s", decimals, e.Mean*scale, unit)
	}
	return fmt.Sprintf("%.*f ± %.*f%s", decimals, e.Mean*scale, decimals, e.Margin*scale, unit)
}

func count(e scenario.Estimate) string {
	if e.N > 0 && e.Min == e.Max {
		return fmt.Sprintf("%.0f", e.Mean)
	}
	return figure(e, 1, 1, "")
}

func (r *Report) traffic() table {
	t := table{Head: []string{"Traffic", "Flows", "Admitted", "Kept", "Lost", "Median", "Worst p99", "Throughput"}, Words: map[int]bool{0: true}}
	for i, f := range r.Summary.Flows {
		t.Rows = append(t.Rows, []string{
			r.entryName(i), strconv.Itoa(f.Count), count(f.Admitted), count(f.Kept), figure(f.Loss, 100, 2, "%"),
			figure(f.P50MS, 1, 1, " ms"), figure(f.WorstP99MS, 1, 1, " ms"), figure(f.ThroughputBPS, 1e-3, 0, " kb/s"),
		})
	}
	return t
}

// entryName adds the ends to the name of a flow that has none of its own.
func (r *Report) entryName(i int) string {
	f := r.scenario.Flows[i]
	for _, result := range r.Runs[0].Flows {
		if result.Entry == i && f.Name == "" && f.From != scenario.Anyone && f.To != scenario.Anyone {
			return title(result)
		}
	}
	return r.Summary.Flows[i].Name
}

func title(f scenario.FlowResult) string {
	arrow := "→"
	if f.Kind == scenario.Call {
		arrow = "↔"
	}
	return f.Name + " " + f.From + arrow + f.To
}

func (r *Report) mesh() table {
	s := r.Summary
	formed := figure(s.FormingMS, 1e-3, 2, " s")
	if s.Formed == 0 {
		formed = "never"
	}
	return table{Head: []string{"Formed after", "Control per node", "Busiest node on air", "MAC retries"}, Rows: [][]string{{
		formed, figure(s.ControlBPS, 1e-3, 2, " kb/s"), figure(s.BusiestAirtime, 100, 1, "%"), figure(s.Retries, 1, 0, ""),
	}}}
}

// verdict answers whether the mesh carries what was asked of it.
func (r *Report) verdict() (lines []string) {
	if unformed := len(r.Runs) - r.Summary.Formed; unformed > 0 {
		lines = append(lines, fmt.Sprintf("In %d of %d runs some nodes were still out of reach or out of sync when the traffic began. Check the range, or raise form_within.", unformed, len(r.Runs)))
	}
	var asked, admitted, kept, whole int
	for _, run := range r.Runs {
		t := run.Tally(func(f scenario.FlowResult) bool { return f.Reservation != nil })
		if asked, admitted, kept = asked+t.Flows, admitted+t.Admitted, kept+t.Kept; t.Kept == t.Flows {
			whole++
		}
	}
	if asked == 0 {
		return lines
	}
	line := fmt.Sprintf("Reservations: %d asked for, %d admitted, %d kept their promise.", asked, admitted, kept)
	if len(r.Runs) > 1 {
		line += fmt.Sprintf(" All were admitted and kept in %d of %d runs.", whole, len(r.Runs))
	}
	return append(lines, line)
}

// flows has a row for each flow of a run. Loss and delay are its worst stream's.
func flows(run *scenario.Result) table {
	t := table{Head: []string{"Flow", "Start", "Hops", "Lost", "p99", "Bound", "Longest gap", "Throughput", "Promise"}, Words: map[int]bool{0: true, 8: true}}
	for _, f := range run.Flows {
		var worst struct {
			loss, bps float64
			p99, gap  scenario.Millis
		}
		for _, s := range f.Streams {
			worst.loss, worst.bps = max(worst.loss, s.Loss()), worst.bps+float64(s.Throughput)
			worst.p99, worst.gap = max(worst.p99, s.Delays.Quantile(0.99)), max(worst.gap, s.Gap)
		}
		hops, bound, loss, rate := none, none, none, none
		if f.Admitted() {
			bound = millis(f.Reservation.Bound)
			if path := f.Reservation.Path; len(path) > 0 { // a group may have no member in reach
				hops = strconv.Itoa(len(path) - 1)
			}
		}
		if len(f.Streams) > 0 {
			loss, rate = fmt.Sprintf("%.2f%%", 100*worst.loss), fmt.Sprintf("%.0f kb/s", worst.bps/1e3)
		}
		t.Rows = append(t.Rows, []string{title(f), time.Duration(f.Start).String(), hops, loss, millis(worst.p99), bound, millis(worst.gap), rate, promise(f.Reservation)})
	}
	return t
}

func millis(m scenario.Millis) string {
	if m == 0 {
		return none
	}
	return fmt.Sprintf("%.1f ms", m.Float())
}

func promise(o *scenario.Outcome) string {
	switch {
	case o == nil:
		return "best effort"
	case !o.Admitted:
		return "refused: " + o.Reason
	}
	words := []string{"broken"}
	if o.Kept {
		words[0] = "kept"
	}
	if o.FinalState != api.FlowReserved {
		words = append(words, "ends "+string(o.FinalState))
	}
	if o.Reason != "" {
		words = append(words, o.Reason)
	}
	return strings.Join(words, "; ")
}

func nodes(run *scenario.Result) table {
	t := table{Head: []string{"Node", "On air", "Sent", "Control", "MAC retries", "Reserved", "Leased", "Blocked", "Free"}, Words: map[int]bool{0: true}}
	kilobits := func(bytes int) string { return fmt.Sprintf("%.1f kb/s", float64(8*bytes)/run.Duration.Float()) }
	for _, n := range run.Nodes {
		row := []string{n.Name, fmt.Sprintf("%.1f%%", 100*n.Airtime), kilobits(n.Bytes), kilobits(n.ControlBytes), strconv.FormatUint(n.Retries, 10)}
		for _, state := range []api.SlotState{api.SlotReserved, api.SlotLeased, api.SlotBlocked, api.SlotFree} {
			if len(n.SlotUse) == 0 {
				row = append(row, none)
			} else {
				row = append(row, fmt.Sprintf("%.0f%%", 100*n.SlotUse[state]))
			}
		}
		t.Rows = append(t.Rows, row)
	}
	return t
}
