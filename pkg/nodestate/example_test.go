package nodestate_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// Three nodes stand in a line. The barn learns of the pond, which it cannot hear.
func Example() {
	wire := func(peer nodestate.ID) nodestate.Link {
		return nodestate.Link{Peer: peer, Rate: unit.Gbit, Delivery: 1}
	}
	states := []nodestate.State{
		{ID: 1, Name: "barn", Links: []nodestate.Link{wire(2)}},
		{ID: 2, Name: "mill", Links: []nodestate.Link{wire(1), wire(3)}},
		{ID: 3, Name: "pond", Links: []nodestate.Link{wire(2)}},
	}
	var now unit.Instant
	nodes := make(map[nodestate.ID]*nodestate.Diffuser)
	for _, own := range states {
		d, err := nodestate.NewDiffuser(now, own, rand.New(rand.NewPCG(1, uint64(own.ID))))
		if err != nil {
			log.Fatal(err)
		}
		nodes[own.ID] = d
	}

	// The caller is the network and the clock.
	for ; now < unit.Instant(time.Second); now = now.Add(10 * time.Millisecond) {
		for _, sender := range states {
			messages, _ := nodes[sender.ID].Step(now)
			for _, m := range messages {
				for _, link := range sender.Links {
					if m.To.Node != 0 && m.To.Node != link.Peer {
						continue
					}
					if err := nodes[link.Peer].Receive(now, nodestate.Neighbor{Node: sender.ID}, m.Body); err != nil {
						log.Fatal(err)
					}
				}
			}
		}
	}

	table := nodes[1].Table()
	for _, s := range table.Survey(now) {
		hops, _ := table.Hops(s.ID)
		fmt.Println(s.Name, hops)
	}
	// Output:
	// barn 0
	// mill 1
	// pond 2
}
