package routing

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// Topology reports the reachable nodes and the links that routes may take.
func (r *Router) Topology(now unit.Instant) api.Topology {
	t := api.Topology{Links: r.links(), Metrics: append(qosroute.Names(), slices.Sorted(maps.Keys(r.mixes))...)}
	for _, s := range r.states {
		var site api.NodeState
		describeSite(&site, &s.Readings, r.table.Age(now, s.ID))
		hops, _ := r.table.Hops(s.ID)
		t.Nodes = append(t.Nodes, api.Site{
			Name: r.Name(s.ID), ID: s.ID.String(), Hops: hops,
			Addresses: slices.Clone(s.Addresses), Announce: slices.Clone(s.Announce), Position: site.Position,
		})
	}
	slices.SortFunc(t.Nodes, func(a, b api.Site) int { return cmp.Or(cmp.Compare(a.Hops, b.Hops), cmp.Compare(a.Name, b.Name)) })
	return t
}

// links lists each link once, from the end with the lower ID.
func (r *Router) links() []api.Link {
	graph := qosroute.NewGraph(r.states)
	links := []api.Link{}
	for _, s := range r.states {
		for i := range s.Links {
			out := &s.Links[i]
			peer := graph.State(out.Peer)
			if peer == nil || peer.ID < s.ID {
				continue
			}
			if back := peer.Reverse(s.ID, out); back != nil {
				links = append(links, api.Link{
					From: r.Name(s.ID), To: r.Name(peer.ID), Kind: max(out.Kind, back.Kind).String(), Rate: min(out.Rate, back.Rate),
					Delivery: math.Round(1000*min(out.Delivery, back.Delivery)) / 1000,
					Outlook:  max(out.Outlook, back.Outlook).String(), SignalDBM: min(out.Signal, back.Signal),
					CostUS: max(linkCost(graph, s.ID, out), linkCost(graph, peer.ID, back)).Microseconds(),
				})
			}
		}
	}
	return links
}

func linkCost(graph *qosroute.Graph, from nodestate.ID, l *nodestate.Link) time.Duration {
	for to, cost := range graph.Links(from) {
		if to == l.Neighbor() {
			return cost
		}
	}
	return 0
}
