package paper

import (
	"fmt"
	"math"

	"github.com/meshd/meshd/internal/chart"
)

// Tolerances, as shares of the paper's figure. They are the same for all
// experiments, so that none can be chosen to suit a result.
const (
	computedTolerance  = 0.05 // for a figure that an algorithm alone decides
	simulatedTolerance = 0.15
)

// A Result is what an experiment found. Its Figures and Claims are judged.
type Result struct {
	Experiment
	Full bool   `json:"full"`
	Seed uint64 `json:"seed"`
	// Setup says what was run, and how often.
	Setup   string   `json:"setup"`
	Tables  []Table  `json:"tables"`
	Figures []Figure `json:"figures"`
	Claims  []Claim  `json:"claims"`
	// Notes help to read the rest, such as by giving the known cause of a miss.
	Notes []string `json:"notes"`
	Plots []Plot   `json:"-"`
}

// A Figure is a number from the paper beside ours.
type Figure struct {
	What  string `json:"what"`
	Paper Number `json:"paper"`
	Ours  Number `json:"ours"`
	// Tolerance is a share of the paper's figure, to either side.
	Tolerance float64 `json:"tolerance"`
	Within    bool    `json:"within"`
}

// A Claim is a statement that is checked where the paper gives a limit or no number.
type Claim struct {
	Claim string `json:"claim"`
	Found string `json:"found"`
	Holds bool   `json:"holds"`
}

// A Plot is a chart and the name of its file, less the extension.
type Plot struct {
	Name  string
	Chart chart.Chart
}

// compare adds a figure. One that we could not measure is NaN, and a miss.
func (r *Result) compare(what string, paper, ours, tolerance float64) {
	within := math.Abs(ours-paper) <= tolerance*math.Abs(paper)
	r.Figures = append(r.Figures, Figure{what, Number(paper), Number(ours), tolerance, within})
}

// claim adds a claim, and what was found as by fmt.Sprintf.
func (r *Result) claim(claim string, holds bool, found string, args ...any) {
	r.Claims = append(r.Claims, Claim{claim, fmt.Sprintf(found, args...), holds})
}

// Checks returns how many figures and claims there are.
func (r *Result) Checks() int { return len(r.Figures) + len(r.Claims) }

// Misses returns how many figures are outside their tolerance and claims are false.
func (r *Result) Misses() int {
	misses := 0
	for _, f := range r.Figures {
		if !f.Within {
			misses++
		}
	}
	for _, c := range r.Claims {
		if !c.Holds {
			misses++
		}
	}
	return misses
}
