package qosroute_test

import (
	"fmt"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// The barn reaches the gate through the mill, which is quick but almost out of
// battery, or through the pond, which is slower and on mains power.
func Example() {
	barn, gate := &nodestate.State{ID: 1, Name: "barn"}, &nodestate.State{ID: 4, Name: "gate"}
	mill := &nodestate.State{ID: 2, Name: "mill", Readings: nodestate.Readings{Battery: new(0.1)}}
	pond := &nodestate.State{ID: 3, Name: "pond"}
	join := func(a, b *nodestate.State, rate unit.Rate) {
		a.Links = append(a.Links, nodestate.Link{Peer: b.ID, Kind: nodestate.Radio, Rate: rate, Delivery: 1})
		b.Links = append(b.Links, nodestate.Link{Peer: a.ID, Kind: nodestate.Radio, Rate: rate, Delivery: 1})
	}
	join(barn, mill, 24*unit.Mbit)
	join(barn, pond, 12*unit.Mbit)
	join(mill, gate, 24*unit.Mbit)
	join(pond, gate, 12*unit.Mbit)

	graph := qosroute.NewGraph([]*nodestate.State{barn, mill, pond, gate})
	for _, metric := range []qosroute.MetricID{qosroute.Airtime, qosroute.Energy} {
		if next, ok := graph.Tree(barn.ID, qosroute.Pure(metric)).NextHop(gate.ID); ok {
			fmt.Println(qosroute.Names()[metric], "goes by the", graph.State(next.Node).Name)
		}
	}
	// Output:
	// airtime goes by the mill
	// energy goes by the pond
}
