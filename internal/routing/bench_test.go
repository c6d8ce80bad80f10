package routing

import (
	"net/netip"
	"testing"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// thousand returns a grid of 40 by 25 nodes, each linked to the 8 around it.
func thousand() []*nodestate.State {
	const width, size = 40, 1000
	states := make([]*nodestate.State, size)
	for a := range states {
		s := &nodestate.State{ID: nodestate.ID(a + 1), Addresses: []netip.Prefix{netip.PrefixFrom(address(a), 16)}}
		for b := range size {
			if a != b && abs(a%width-b%width) <= 1 && abs(a/width-b/width) <= 1 {
				l := radio(rates[(a+b)%len(rates)] + unit.Mbit)
				l.Peer = nodestate.ID(b + 1)
				s.Links = append(s.Links, l)
			}
		}
		states[a] = s
	}
	return states
}

func BenchmarkThousandNodes(b *testing.B) {
	states := thousand()
	view := newView(1, states, nil)
	compute := func(b *testing.B) {
		for b.Loop() {
			newView(1, states, nil)
		}
	}
	b.Run("default table", compute)
	b.Run("lookup and next hop", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			id, _ := view.Lookup(address(i % len(states)))
			view.NextHop(id, qosroute.Airtime)
		}
	})
	b.Run("four paths across", func(b *testing.B) {
		for b.Loop() {
			view.Paths(nodestate.ID(len(states)), 4)
		}
	})
	for id := range qosroute.Names() {
		states[0].Metrics = append(states[0].Metrics, qosroute.Pure(qosroute.MetricID(id)))
	}
	b.Run("eight tables", compute)
}
