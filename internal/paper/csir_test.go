package paper

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/scenario"
)

func TestASmallStripCarriesAllFourKindsOfFlow(t *testing.T) {
	c := csirCase{nodes: 8, load: 50, moving: true, access: config.AccessCells}
	run, err := c.run(t.Context(), 1, 3*time.Second)
	if err != nil {
		t.Fatal(err)
	}
	for entry := range c.flows() {
		got, reserved := run.Entry(entry), entry <= realTimeMulticast
		if got.Flows != 1 || (got.Admitted == 1) != reserved || got.Sent == 0 || got.Lost > 0 {
			t.Errorf("entry %d: %d flows, %d admitted, %d of %d packets lost", entry, got.Flows, got.Admitted, got.Lost, got.Sent)
		}
	}
}

func TestCSIRClaimsAreJudged(t *testing.T) {
	point := func(unicast, multicast scenario.Delays) csirPoint {
		return csirPoint{runs: []csirRun{{Result: &scenario.Result{Flows: []scenario.FlowResult{
			{Entry: realTimeUnicast, Streams: []scenario.StreamResult{{Delays: unicast}}},
			{Entry: realTimeMulticast, Streams: []scenario.StreamResult{{Delays: multicast}}},
		}}}}}
	}
	quick, slow := scenario.Delays{50 * time.Millisecond}, scenario.Delays{300 * time.Millisecond}
	for name, c := range map[string]struct {
		cells csirPoint
		want  []bool
	}{
		"quick":          {point(quick, quick), []bool{true, true, true}},
		"slow multicast": {point(quick, slow), []bool{true, false, false}},
		"lost unicast":   {point(nil, quick), []bool{false, true, true}},
	} {
		var r Result
		r.judgeCSIR([]csirPoint{c.cells, point(slow, slow)})
		if !slices.EqualFunc(r.Claims, c.want, func(c Claim, want bool) bool { return c.Holds == want }) {
			t.Errorf("%s: %+v, want %v", name, r.Claims, c.want)
		}
	}
}
