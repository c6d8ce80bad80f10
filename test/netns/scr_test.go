package netns_test

import (
	"testing"

	"github.com/meshd/meshd/internal/api"
)

func TestReservedCallCrossesSignallingRadios(t *testing.T) {
	air := radioLine(t, 3)
	for _, n := range air.Nodes {
		n.Interfaces[0].Access = "scr"
	}
	m := newMesh(t, air.Nodes, air.Links).form()
	source, sink := m.node(1), m.node(3)
	lists(m.node(2), "neighbors", func(e api.Neighbor) string { return e.Name + " " + e.Access }, "n1 scr", "n3 scr")

	flow := source.reserveCall(sink, "--both-ways")
	m.awaitFlow(flow)
	source.calls(sink)
	sink.calls(source)
	if got := source.countSlots(api.SlotControl); got != 16 {
		t.Errorf("%d slots are kept for control and signalling, want 16", got)
	}
	source.meshctl("release " + flow.ID).exits(exitDone)
	m.awaitNoFlows()
}
