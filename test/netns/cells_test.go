package netns_test

import (
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
)

func TestReservedCallCrossesCells(t *testing.T) {
	air := radioLine(t, 3)
	for i, n := range air.Nodes {
		n.Interfaces[0].Access, n.Position = "cells", &radio.Position{X: float64(100 * i)}
	}
	m := newMesh(t, air.Nodes, air.Links).form()
	source, sink := m.node(1), m.node(3)
	lists(m.node(2), "neighbors", func(e api.Neighbor) string { return e.Name + " " + e.Access }, "n1 cells", "n3 cells")
	var status api.Status
	if err := sink.Ctl(t.Context(), &status, "status"); err != nil {
		t.Fatal(err)
	}
	if cell := status.Interfaces[0].Cell; cell == nil || !cell.Placed || cell.Number != 3 {
		t.Errorf("the third node is in %+v", cell)
	}

	flow := source.reserveCall(sink, "--both-ways")
	m.awaitFlow(flow)
	source.calls(sink)
	sink.calls(source)
	source.await("it has a turn", func() bool { return source.countSlots(api.SlotTurn) > 0 })
	source.meshctl("release " + flow.ID).exits(exitDone)
	m.awaitNoFlows()
}
