package node

import (
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// snapshotAge is the longest between two snapshots, since the data path does
// its housekeeping when it gets one.
const snapshotAge = 5 * time.Second

// outbox gathers what a Step gives out.
type outbox struct {
	orders     []forward.Order
	answers    []Answer
	echoes     []Echoed
	capacities []Surveyed
	// stale is set when the data path needs a new snapshot.
	stale bool

	// What was last given out.
	snapshotAt unit.Instant
	view       *routing.View
	routes     []netip.Prefix
	hosts      []routing.Host
}

func (o *outbox) send(to forward.Neighbor, t linklayer.RecordType, body []byte) {
	o.orders = append(o.orders, forward.Message{To: to, Type: t, Body: body})
}

func (n *Node) flush(now, next unit.Instant) Output {
	o, view := &n.outbox, n.router.View()
	out := Output{Orders: o.orders, Answers: o.answers, Echoes: o.echoes, Capacities: o.capacities, Next: next}
	out.AskedChanged = n.heldChanged()
	if o.stale || view != o.view || now.Sub(o.snapshotAt) > snapshotAge {
		out.Orders = slices.Insert(out.Orders, 0, forward.Order(n.snapshot()))
		o.snapshotAt = now
	}
	if view != o.view && !slices.Equal(view.Prefixes(), o.routes) {
		o.routes = view.Prefixes()
		out.RoutesChanged, out.Routes = true, o.routes
	}
	if n.config.HostsFile != "" && !view.SameHosts(o.view) {
		if hosts := view.Hosts(); !slices.Equal(hosts, o.hosts) {
			o.hosts, out.HostsChanged, out.Hosts = hosts, true, hosts
		}
	}
	o.orders, o.answers, o.echoes, o.capacities, o.stale, o.view = nil, nil, nil, nil, false, view
	return out
}
