package qosroute

import (
	"math"
	"strings"
	"testing"
)

func TestNewMix(t *testing.T) {
	got, err := NewMix(map[string]float64{"Delay": 4, "energy": 2, "trust": 1e-9, "stream": 0})
	if want := (Mix{Delay: 255, Energy: 128, Trust: 1}); got != want || err != nil {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
	for want, weights := range map[string]map[string]float64{
		`unknown metric "speed"`: {"speed": 1},
		"delay is -1":            {"delay": -1},
		"trust is NaN":           {"trust": math.NaN()},
		"energy is +Inf":         {"energy": math.Inf(1)},
		"needs a weight":         {"delay": 0},
	} {
		if _, err := NewMix(weights); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
