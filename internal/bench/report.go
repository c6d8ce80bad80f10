package bench

import (
	"cmp"
	"slices"
	"time"
)

// yesOrNo is the unit of a row whose values are 1 and 0.
const yesOrNo = "yes/no"

// A Report is what "meshlab bench --json" prints.
type Report struct {
	Conditions
	Rows     []Row     `json:"rows"`
	Failures []Failure `json:"failures,omitempty"`
}

// Conditions are what all rows of a report have in common.
type Conditions struct {
	Host      string  `json:"host"`
	Medium    string  `json:"medium"`
	DurationS float64 `json:"duration_s"`
}

// A Row is one quantity of a case.
type Row struct {
	Case    string   `json:"case"`
	Title   string   `json:"title"`
	Name    string   `json:"name"`
	Unit    string   `json:"unit"`
	Figures []Figure `json:"figures"`
	// Ratio is meshd's median over the Peer's, if both have one and the peer's is not zero.
	Peer    Contender `json:"peer,omitempty"`
	Ratio   *float64  `json:"ratio,omitempty"`
	Target  Target    `json:"target,omitzero"`
	Verdict Verdict   `json:"verdict,omitempty"`
}

// A Figure is one contender's values in a row, one from each run that did not fail.
type Figure struct {
	Contender Contender `json:"contender"`
	Values    []float64 `json:"values"`
	Median    float64   `json:"median"`
	Least     float64   `json:"least"`
	Greatest  float64   `json:"greatest"`
	// WorstLagMS is how far the radio medium fell behind the wall clock in any of the runs.
	WorstLagMS float64 `json:"worst_lag_ms,omitempty"`
}

// A Failure is a run of a case that gave no values.
type Failure struct {
	Case      string    `json:"case"`
	Contender Contender `json:"contender"`
	Run       int       `json:"run"`
	Error     string    `json:"error"`
}

func (o Options) conditions() Conditions {
	return Conditions{describeHost(), cmp.Or(o.Medium, "built-in"), o.Duration.Seconds()}
}

func newReport(o Options) *Report {
	r := &Report{Conditions: o.conditions()}
	for _, c := range o.Cases {
		for _, spec := range c.rows {
			r.Rows = append(r.Rows, Row{Case: c.Name, Title: c.Title, Name: spec.name, Unit: spec.unit, Peer: spec.peer, Target: spec.target})
		}
	}
	return r
}

func (r *Report) add(c Case, contender Contender, s sample) {
	rows := r.Rows[slices.IndexFunc(r.Rows, func(row Row) bool { return row.Case == c.Name }):]
	for i, v := range s.values {
		row := &rows[i]
		if row.figure(contender) == nil {
			row.Figures = append(row.Figures, Figure{Contender: contender})
		}
		f := row.figure(contender)
		f.Values, f.WorstLagMS = append(f.Values, v), max(f.WorstLagMS, in(time.Millisecond, s.lag))
	}
}

// summarise works out all that follows from the values, and drops the rows that have none.
func (r *Report) summarise() {
	r.Rows = slices.DeleteFunc(r.Rows, func(row Row) bool { return len(row.Figures) == 0 })
	for i := range r.Rows {
		row := &r.Rows[i]
		slices.SortFunc(row.Figures, func(a, b Figure) int {
			return slices.Index(contenders, a.Contender) - slices.Index(contenders, b.Contender)
		})
		for j := range row.Figures {
			f := &row.Figures[j]
			f.Median, f.Least, f.Greatest = median(f.Values), slices.Min(f.Values), slices.Max(f.Values)
		}
		own, peer := row.figure(Meshd), row.figure(row.Peer)
		if own != nil && peer != nil && peer.Median != 0 {
			row.Ratio = new(own.Median / peer.Median)
		}
		row.Verdict = row.Target.judge(own, peer)
	}
}

// figure returns nil if the contender has none.
func (r Row) figure(c Contender) *Figure {
	if i := slices.IndexFunc(r.Figures, func(f Figure) bool { return f.Contender == c }); i >= 0 {
		return &r.Figures[i]
	}
	return nil
}

func median(values []float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
