// Package simreport presents the runs of a scenario as text, JSON or an HTML page.
package simreport

import (
	"encoding/json"
	"io"

	"github.com/meshd/meshd/internal/scenario"
)

// A Report is one or more runs of a scenario, with consecutive seeds.
type Report struct {
	Name    string             `json:"name"`
	Summary scenario.Summary   `json:"summary"`
	Runs    []*scenario.Result `json:"runs"`

	scenario *scenario.Scenario
}

// New needs at least one run.
func New(s *scenario.Scenario, runs []*scenario.Result) *Report {
	return &Report{Name: s.Name, Summary: s.Summarize(runs), Runs: runs, scenario: s}
}

// WriteJSON writes every figure of every run.
func (r *Report) WriteJSON(w io.Writer) error {
	e := json.NewEncoder(w)
	e.SetIndent("", "  ")
	return e.Encode(r)
}
