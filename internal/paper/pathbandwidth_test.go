package paper

import (
	"math"
	"testing"
)

// The sample is small, so its own uncertainty is allowed for.
func TestTableIIsReproduced(t *testing.T) {
	const precision = 0.02
	var rows [][]bandwidths
	for _, row := range tableI {
		b, err := row.measure(t.Context(), 1, precision, 30)
		if err != nil {
			t.Fatal(err)
		}
		rows = append(rows, []bandwidths{b})
	}
	r := reportBandwidths(rows)
	for _, f := range r.Figures {
		if !(math.Abs(float64(f.Ours/f.Paper-1)) <= f.Tolerance+precision) {
			t.Errorf("%s: %.2f, and %.2f in the paper", f.What, f.Ours, f.Paper)
		}
	}
	if c := r.Claims[0]; !c.Holds {
		t.Errorf("it is not so that %s: %s", c.Claim, c.Found)
	}
}
