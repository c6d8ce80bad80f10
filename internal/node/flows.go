package node

import (
	"errors"
	"net/netip"
	"reflect"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/reserve"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

type (
	// A Ticket names a request for a flow until it is answered.
	Ticket = reserve.Ticket
	// An Answer is a flow that has been admitted or refused.
	Answer = reserve.Answer
	// Surveyed is the answer to a call of Capacity.
	Surveyed = reserve.Surveyed
)

// Reserve asks for a flow. The Output of a later Step has the answer.
func (n *Node) Reserve(now unit.Instant, spec api.FlowSpec) (Ticket, error) {
	if n.leaving != nil {
		return 0, errors.New("meshd is stopping")
	}
	return n.flows.Reserve(now, spec)
}

// Abandon ends a request, or its flow, when no one waits for the answer any more.
func (n *Node) Abandon(_ unit.Instant, t Ticket) { n.flows.Abandon(t) }

// Release ends a flow that starts here.
func (n *Node) Release(_ unit.Instant, id string) error { return n.flows.Release(id) }

// Capacity asks what could still be reserved towards a node. The Output of a
// later Step has the answer.
func (n *Node) Capacity(now unit.Instant, name string) (Ticket, error) {
	to, err := n.find(name)
	if err != nil {
		return 0, err
	}
	ticket, err := n.flows.Capacity(now, to)
	if errors.Is(err, reserve.ErrBusy) {
		n.drops.Add(forward.DropTooManyRequests, 1)
	}
	return ticket, err
}

// Flows lists the flows that start, pass or end here.
func (n *Node) Flows() []api.Flow { return n.flows.Flows() }

func (n *Node) stepFlows(now unit.Instant) (next unit.Instant, changed bool) {
	out, next := n.flows.Step(now)
	for _, m := range out.Messages {
		if !n.hasPort(m.To) {
			continue
		}
		n.outbox.send(m.To, forward.RecordReservation, m.Body)
		if p := n.ports[m.To.Port]; p.cells != nil && m.SetsUp() {
			p.cells.Hasten(now)
		}
	}
	n.drops.Add(forward.DropTooManyFlows, out.Overflows)
	n.outbox.answers = append(n.outbox.answers, out.Answers...)
	n.outbox.capacities = append(n.outbox.capacities, out.Capacities...)
	n.outbox.stale = n.outbox.stale || out.Changed
	if out.Changed {
		if wormholes := n.flows.Wormholes(); !reflect.DeepEqual(wormholes, n.wormholes) {
			n.wormholes, n.linksStale, next = wormholes, true, now
		}
	}
	return next, out.Changed
}

// network is the node as its reservations see it.
type network struct{ n *Node }

func (w network) Owner(addr netip.Addr) (nodestate.ID, bool) { return w.n.router.View().Lookup(addr) }

func (w network) Name(id nodestate.ID) string { return w.n.router.Name(id) }

func (w network) Paths(to nodestate.ID, most int) []reserve.Path {
	var paths []reserve.Path
	for _, p := range w.n.router.View().Paths(to, most) {
		paths = append(paths, p)
	}
	return paths
}

func (w network) Breaking(h qosroute.Hop) bool { return w.n.router.View().Breaking(h) }

func (w network) Airtime(p reserve.Path) time.Duration { return w.n.router.View().Airtime(p) }

// Members leaves out a node that wants only other nodes' sources.
func (w network) Members(group netip.Addr) (members []nodestate.ID) {
	view := w.n.router.View()
	wants := func(m nodestate.Membership) bool {
		if m.Group != group || !m.Source.IsValid() {
			return m.Group == group
		}
		owner, _ := view.Lookup(m.Source)
		return owner == w.n.id
	}
	for _, s := range view.States() {
		if s.ID != w.n.id && slices.ContainsFunc(s.Groups, wants) {
			members = append(members, s.ID)
		}
	}
	return members
}

func (w network) Neighbors() []nodestate.Neighbor {
	var up []nodestate.Neighbor
	for _, peer := range w.n.neighbors.Peers() {
		if peer.Up {
			up = append(up, peer.ID)
		}
	}
	return up
}

func (w network) Link(id nodestate.Neighbor) (reserve.Link, bool) {
	n := w.n
	peer := n.neighbors.Peer(id)
	if peer == nil || !peer.Up {
		return reserve.Link{}, false
	}
	p := n.ports[id.Port]
	return reserve.Link{
		Table: p.table, Shared: p.shared, Rate: p.rate(), Delay: n.link(id).delay.High(), Delivery: peer.Delivery,
		Mismatched: n.link(id).foreign != nil,
		Unsettled:  !n.link(id).sameFrame,
		Foreigner:  n.foreigner(p),
		Dozes:      p.table != nil && (n.readings.Doze.Period > 0 || n.router.View().Doze(id.Node).Period > 0),
	}, true
}

// Omit turns safeguards of the reservation protocol off, for an experiment.
func (n *Node) Omit(o reserve.Omissions) { n.flows.Omit(o) }
