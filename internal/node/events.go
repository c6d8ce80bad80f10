package node

import (
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/meshtime"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/unit"
)

// Handle takes an event from the data path.
func (n *Node) Handle(now unit.Instant, event forward.Event) {
	if n.leaving != nil {
		return
	}
	switch e := event.(type) {
	case forward.Stamped:
		n.stamped(now, e)
	case forward.Heard:
		if n.heard(now, e) != nil {
			n.drops.Add(forward.DropBadMessage, 1)
		}
	case forward.Report:
		for _, a := range e {
			n.active(now, a)
		}
	}
}

func (n *Node) stamped(now unit.Instant, e forward.Stamped) {
	p := n.ports[e.From.Port]
	if !p.info.Up {
		return
	}
	n.neighbors.HeardBroadcast(now, e.From, e.Addr, e.Seq)
	if !e.Timed || p.table == nil {
		return
	}
	n.outbox.stale = true
	if n.clock.Heard(e.From, meshtime.Reading{At: e.At, Local: e.Local, Time: e.Time, Skew: e.Skew}) {
		for _, q := range n.ports {
			if q.table != nil {
				n.neighbors.Stir(now, q.id)
			}
		}
	}
	n.updateSync(now, e.From)
}

func (n *Node) heard(now unit.Instant, e forward.Heard) error {
	if n.neighbors.Peer(e.From) == nil {
		return nil
	}
	n.neighbors.HeardFrame(e.At, e.From)
	switch table := n.ports[e.From.Port].table; {
	case e.Type == forward.RecordBeacon:
		return n.heardBeacon(now, e.From, e.Body)
	case e.Type == forward.RecordProbe:
		return n.neighbors.HeardProbe(now, e.From, e.Body)
	case e.Type == forward.RecordRouting:
		return n.router.Receive(now, e.From, e.Body)
	case e.Type == forward.RecordReservation:
		return n.flows.Receive(now, e.From, e.Body)
	case e.Type == forward.RecordSlots && table != nil:
		return table.Heard(end(e.From), e.Body, !e.Broadcast)
	}
	return nil
}

func (n *Node) active(now unit.Instant, a forward.Activity) {
	if n.neighbors.Peer(a.Neighbor) == nil {
		return
	}
	n.link(a.Neighbor).backlog = a.Backlog
	if a.Heard != 0 {
		n.neighbors.HeardFrame(a.Heard, a.Neighbor)
	}
	if a.Sent {
		n.neighbors.Use(now, a.Neighbor)
	}
	if table := n.ports[a.Neighbor.Port].table; table != nil {
		table.Demand(now, end(a.Neighbor), tdma.Demand{Offered: a.Offered, Backlog: a.Backlog, Starved: a.Starved})
	}
}
