package node

import (
	"errors"
	"net/netip"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/reserve"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

type (
	// A Ticket names a request for a flow until it is answered.
	Ticket = reserve.Ticket
	// An Answer is a flow that has been admitted or refused.
	Answer = reserve.Answer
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

// Flows lists the flows that start, pass or end here.
func (n *Node) Flows() []api.Flow { return n.flows.Flows() }

func (n *Node) stepFlows(now unit.Instant) (next unit.Instant, changed bool) {
	out, next := n.flows.Step(now)
	for _, m := range out.Messages {
		n.outbox.send(m.To, forward.RecordReservation, m.Body)
	}
	n.outbox.answers = append(n.outbox.answers, out.Answers...)
	n.outbox.stale = n.outbox.stale || out.Changed
	return next, out.Changed
}

// pathsToTry is how many of the best paths a flow is tried on.
const pathsToTry = 3

// network is the node as its reservations see it.
type network struct{ n *Node }

func (w network) Owner(addr netip.Addr) (nodestate.ID, bool) { return w.n.router.View().Lookup(addr) }

func (w network) Name(id nodestate.ID) string { return w.n.router.Name(id) }

func (w network) Paths(to nodestate.ID) []reserve.Path {
	var paths []reserve.Path
	for _, p := range w.n.router.View().Paths(to, pathsToTry) {
		paths = append(paths, p)
	}
	return paths
}

func (w network) Link(id nodestate.Neighbor) (reserve.Port, bool) {
	if peer := w.n.neighbors.Peer(id); peer == nil || !peer.Up {
		return reserve.Port{}, false
	}
	p := w.n.ports[id.Port]
	return reserve.Port{Table: p.table, Rate: p.rate()}, true
}
