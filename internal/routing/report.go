package routing

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// Name returns a node's name, which is printable, or its ID if it has none. A
// node that lost its name to another gets its ID appended.
func (r *Router) Name(id nodestate.ID) string {
	s := r.table.State(id)
	switch {
	case s == nil || s.Name == "":
		return id.String()
	case r.claims.lostName(id):
		return s.Name + "-" + id.String()
	}
	return s.Name
}

// Reachable returns the number of nodes that Nodes lists.
func (r *Router) Reachable() int { return len(r.states) }

// Nodes lists the reachable nodes, this one included, nearest first.
func (r *Router) Nodes() []api.Node {
	nodes := make([]api.Node, len(r.states))
	for i, s := range r.states {
		hops, _ := r.table.Hops(s.ID)
		nodes[i] = api.Node{Name: r.Name(s.ID), Addresses: append([]netip.Prefix{}, s.Addresses...), Hops: hops}
	}
	slices.SortStableFunc(nodes, func(a, b api.Node) int {
		return cmp.Or(cmp.Compare(a.Hops, b.Hops), cmp.Compare(a.Name, b.Name))
	})
	return nodes
}

// Routes lists the way to each prefix of another node under a base metric or
// one of this node's mixes; "" is the default. The metric need not be in use.
func (r *Router) Routes(metric string) ([]api.Route, error) {
	mix, err := r.mixes.resolve(metric)
	if err != nil {
		return nil, err
	}
	return r.routes(cmp.Or(metric, defaultMetric), qosroute.NewGraph(r.states).Tree(r.id, mix)), nil
}

func (r *Router) routes(metric string, tree *qosroute.Tree) []api.Route {
	routes := []api.Route{}
	add := func(p netip.Prefix, id nodestate.ID) {
		if cost, ok := tree.Cost(id); ok && id != r.id {
			path := []string{r.Name(r.id)}
			for _, hop := range tree.Path(id) {
				path = append(path, r.Name(hop.To))
			}
			routes = append(routes, api.Route{Destination: p, Path: path, Metric: metric, Cost: cost})
		}
	}
	owners := r.View().owners
	for addr, id := range owners.hosts {
		add(hostPrefix(addr), id)
	}
	for p, id := range owners.networks {
		if _, shadowed := owners.hosts[p.Addr()]; !shadowed || !p.IsSingleIP() {
			add(p, id)
		}
	}
	slices.SortFunc(routes, func(a, b api.Route) int { return a.Destination.Compare(b.Destination) })
	return routes
}
