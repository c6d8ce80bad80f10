package routing

import (
	"maps"
	"slices"
	"testing"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

func TestCatalogGivesEachMixItsOwnIDInAnyOrder(t *testing.T) {
	states := []*nodestate.State{{Metrics: []qosroute.Mix{qosroute.Pure(qosroute.Trust)}}}
	for i := range 300 {
		states = append(states, &nodestate.State{Metrics: []qosroute.Mix{{qosroute.Airtime: 255, qosroute.Delay: uint8(i), qosroute.Energy: uint8(1 + i/256)}}})
	}
	c := newCatalog(states)
	ids := slices.Compact(slices.Sorted(maps.Values(c)))
	if len(ids) != len(c) || len(c) != mixIDs+2 || c[qosroute.Pure(qosroute.Trust)] != qosroute.Trust || int(ids[2]) != baseMetrics {
		t.Errorf("%d metrics have the IDs %v", len(c), ids)
	}
	if slices.Reverse(states); !maps.Equal(c, newCatalog(states)) {
		t.Error("the IDs depend on the order of the states")
	}
}
