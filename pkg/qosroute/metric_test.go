package qosroute

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/pkg/nodestate"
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

func TestCatalogGivesEachMixItsOwnIDInAnyOrder(t *testing.T) {
	states := []*nodestate.State{{Metrics: []Mix{Pure(Trust)}}}
	for i := range 300 {
		states = append(states, &nodestate.State{Metrics: []Mix{{Airtime: 255, Delay: uint8(i), Energy: uint8(1 + i/256)}}})
	}
	c := NewCatalog(states)
	ids := slices.Compact(slices.Sorted(maps.Values(c)))
	if len(ids) != len(c) || len(c) != mixIDs+2 || c[Pure(Trust)] != Trust || int(ids[2]) != baseMetrics {
		t.Errorf("%d metrics have the IDs %v", len(c), ids)
	}
	if slices.Reverse(states); !maps.Equal(c, NewCatalog(states)) {
		t.Error("the IDs depend on the order of the states")
	}
}
