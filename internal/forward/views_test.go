package forward

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

type edge struct {
	a, b     nodestate.ID
	delivery float64
}

// views returns the routes on which the real routers of nodes 1 to n agree,
// with a table by reliability beside the default.
func views(t failer, n int, edges ...edge) (all []*routing.View) {
	must := func(err error) {
		if err != nil {
			t.Fatalf("routing: %v", err)
		}
	}
	links := make([][]nodestate.Link, n)
	for _, e := range edges {
		links[e.a-1] = append(links[e.a-1], nodestate.Link{Peer: e.b, Kind: nodestate.Radio, Rate: 6 * unit.Mbit, Delivery: e.delivery})
		links[e.b-1] = append(links[e.b-1], nodestate.Link{Peer: e.a, Kind: nodestate.Radio, Rate: 6 * unit.Mbit, Delivery: e.delivery})
	}
	routers := make([]*routing.Router, n)
	for i := range routers {
		id := nodestate.ID(i + 1)
		routers[i] = routing.New(0, routing.Options{ID: id, Name: fmt.Sprint("n", i), Addresses: []netip.Prefix{netip.PrefixFrom(address(id), 24)}})
		routers[i].SetLinks(0, links[i])
		must(routers[i].SetMetrics(0, []string{"reliability"}, nil))
	}
	for now := unit.Instant(0); now < unit.Instant(5*time.Second); now = now.Add(100 * time.Millisecond) {
		for i, r := range routers {
			out, _ := r.Step(now)
			for _, l := range links[i] {
				peer, from := routers[l.Peer-1], Neighbor{Node: nodestate.ID(i + 1)}
				for _, m := range out {
					if m.To.Node == 0 || m.To.Node == l.Peer {
						must(peer.Receive(now, from, m.Body))
					}
				}
				peer.HeardDigest(now, from, r.Digest())
			}
		}
	}
	for _, r := range routers {
		all = append(all, r.View())
	}
	return all
}
