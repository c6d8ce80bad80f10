package scenario

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// A Tally pools some flows of one run.
type Tally struct {
	Flows, Admitted, Kept int
	Sent, Lost            int
	// Throughput is the sum over all streams.
	Throughput unit.Rate
	Delays     Delays
	// WorstP99 is that of the slowest stream.
	WorstP99 Millis
}

// Tally pools the flows for which include holds.
func (r *Result) Tally(include func(FlowResult) bool) Tally {
	var t Tally
	var delays [][]time.Duration
	for _, f := range r.Flows {
		if !include(f) {
			continue
		}
		if t.Flows++; f.Admitted() {
			t.Admitted++
		}
		if f.Admitted() && f.Reservation.Kept {
			t.Kept++
		}
		for _, s := range f.Streams {
			t.Sent, t.Lost, t.Throughput = t.Sent+s.Sent, t.Lost+s.Lost, t.Throughput+s.Throughput
			t.WorstP99, delays = max(t.WorstP99, s.Delays.Quantile(0.99)), append(delays, s.Delays)
		}
	}
	t.Delays = NewDelays(delays...)
	return t
}

// Entry pools the copies of one of Scenario.Flows.
func (r *Result) Entry(i int) Tally { return r.Tally(func(f FlowResult) bool { return f.Entry == i }) }

// Admitted reports whether the flow asked for a reservation and got it.
func (f FlowResult) Admitted() bool { return f.Reservation != nil && f.Reservation.Admitted }

// Loss returns the share of the packets that never arrived; NaN if none were sent.
func (t Tally) Loss() float64 { return float64(t.Lost) / float64(t.Sent) }

// A Summary holds the figures of a scenario over several seeds.
type Summary struct {
	Seeds int `json:"seeds"`
	// Formed counts the runs in which the mesh formed, and FormingMS covers those.
	Formed    int      `json:"formed"`
	FormingMS Estimate `json:"forming_ms"`
	// Flows has an entry for each of Scenario.Flows.
	Flows []FlowSummary `json:"flows"`
	// ControlBPS is the mean over the nodes.
	ControlBPS     Estimate `json:"control_bps_per_node"`
	BusiestAirtime Estimate `json:"busiest_airtime"`
	Retries        Estimate `json:"mac_retries"`
}

// A FlowSummary estimates the Tally of one of Scenario.Flows.
type FlowSummary struct {
	Name  string `json:"name"`
	Kind  Kind   `json:"kind"`
	Count int    `json:"count"`
	// Admitted and Kept are zero for best effort, and the delays for a download.
	Admitted      Estimate `json:"admitted,omitzero"`
	Kept          Estimate `json:"kept,omitzero"`
	Loss          Estimate `json:"loss,omitzero"`
	P50MS         Estimate `json:"p50_ms,omitzero"`
	WorstP99MS    Estimate `json:"worst_p99_ms,omitzero"`
	ThroughputBPS Estimate `json:"throughput_bps"`
}

// Summarize takes runs of s.
func (s *Scenario) Summarize(runs []*Result) Summary {
	sum := Summary{Seeds: len(runs), Flows: []FlowSummary{}}
	sum.FormingMS = EstimateOf(runs, func(r *Result) float64 { return when(r.Formed, r.Forming.Float()) })
	sum.Formed = sum.FormingMS.N
	sum.ControlBPS = overNodes(runs, func(r *Result, sum float64, n NodeResult) float64 {
		return sum + float64(8*n.ControlBytes)/time.Duration(r.Duration).Seconds()/float64(len(r.Nodes))
	})
	sum.BusiestAirtime = overNodes(runs, func(_ *Result, most float64, n NodeResult) float64 { return max(most, n.Airtime) })
	sum.Retries = overNodes(runs, func(_ *Result, sum float64, n NodeResult) float64 { return sum + float64(n.Retries) })
	for i, f := range s.Flows {
		tallies := make([]Tally, len(runs))
		for j, r := range runs {
			tallies[j] = r.Entry(i)
		}
		sum.Flows = append(sum.Flows, summarizeFlow(f, tallies))
	}
	return sum
}

func summarizeFlow(f Flow, tallies []Tally) FlowSummary {
	return FlowSummary{
		Name: f.name(), Kind: f.Kind, Count: f.copies(),
		Admitted:      EstimateOf(tallies, func(t Tally) float64 { return when(f.Reserve != nil, float64(t.Admitted)) }),
		Kept:          EstimateOf(tallies, func(t Tally) float64 { return when(f.Reserve != nil, float64(t.Kept)) }),
		Loss:          EstimateOf(tallies, Tally.Loss),
		P50MS:         EstimateOf(tallies, func(t Tally) float64 { return when(len(t.Delays) > 0, t.Delays.Quantile(0.5).Float()) }),
		WorstP99MS:    EstimateOf(tallies, func(t Tally) float64 { return when(len(t.Delays) > 0, t.WorstP99.Float()) }),
		ThroughputBPS: EstimateOf(tallies, func(t Tally) float64 { return float64(t.Throughput) }),
	}
}

func overNodes(runs []*Result, fold func(r *Result, soFar float64, n NodeResult) float64) Estimate {
	return EstimateOf(runs, func(r *Result) (v float64) {
		for _, n := range r.Nodes {
			v = fold(r, v, n)
		}
		return v
	})
}

// when returns NaN for a figure that does not exist.
func when(exists bool, figure float64) float64 {
	if !exists {
		return math.NaN()
	}
	return figure
}
