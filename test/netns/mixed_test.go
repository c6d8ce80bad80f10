package netns_test

import (
	"slices"
	"testing"

	"github.com/meshd/meshd/internal/api"
)

// Two pairs of radios, out of each other's range, are joined by a cable.
func TestReservedCallCrossesSlotsAWireAndPlainWiFi(t *testing.T) {
	air := radioNetwork(t, "0,0 100,0 5000,0 5100,0")
	for _, n := range air.Nodes[2:] {
		n.Interfaces[0].Access = "csma"
	}
	wire := cable(t, air.Nodes[1], air.Nodes[2])
	m := newMesh(t, air.Nodes, append(air.Links, wire)).form()
	source, sink := m.node(1), m.node(4)
	access := func(e api.Neighbor) string { return e.Name + " " + e.Access }
	lists(m.node(2), "neighbors", access, "n1 tdma", "n3 wire")
	lists(m.node(3), "neighbors", access, "n2 wire", "n4 csma")

	flow := source.reserveCall(sink, "--both-ways")
	if !slices.Equal(flow.Path, []string{"n1", "n2", "n3", "n4"}) || !flow.Estimated {
		t.Errorf("admitted as %+v", flow)
	}
	m.awaitFlow(flow)
	if source.countSlots(api.SlotReserved) == 0 {
		t.Error("the slotted hop has reserved no slot")
	}
	source.calls(sink)
	sink.calls(source)
	source.await("the packets are counted as the flow's, in both directions", func() bool {
		measured := source.flows()[0].Measured
		return len(measured) == 2 && measured[0].Packets > 0 && measured[1].Packets > 0
	})
	source.meshctl("release " + flow.ID).exits(exitDone)
	m.awaitNoFlows()
}
