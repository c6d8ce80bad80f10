package node

import (
	"errors"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/interest"
	"github.com/meshd/meshd/internal/meshtime"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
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
		n.countBad(n.heard(now, e))
	case forward.Datagram:
		n.countBad(n.heardDatagram(now, e))
	case forward.Refusal:
		n.warnOfRefusal(e)
	case forward.Looped:
		n.router.LoopSeen(now, e.To, e.Metric)
	case forward.HostReport:
		n.hostReported(now, e)
	case forward.Sourced:
		n.groups.senders.Saw(now, nodestate.Membership(e))
	case forward.Wanted:
		n.meshes.table.Request(now, interest.Target(e))
	case forward.Matched:
		n.matched(now, e)
	case *forward.Metered:
		n.flows.Metered(e)
	case forward.Report:
		for _, a := range e {
			n.active(now, a)
		}
	}
}

func (n *Node) countBad(err error) {
	switch {
	case errors.Is(err, nodestate.ErrTableFull):
		n.drops.Add(forward.DropTooManyStates, 1)
	case errors.Is(err, nodestate.ErrBacklog):
		n.drops.Add(forward.DropQueueFull, 1)
	case errors.Is(err, nodestate.ErrImpossible):
		n.drops.Add(forward.DropBadState, 1)
	case err != nil:
		n.drops.Add(forward.DropBadMessage, 1)
	}
}

func (n *Node) stamped(now unit.Instant, e forward.Stamped) {
	p := n.ports[e.From.Port]
	if !p.info.Up {
		return
	}
	n.neighbors.HeardBroadcast(now, e.From, e.Addr, e.Seq)
	if !e.Timed || !p.onAir() {
		return
	}
	n.outbox.stale = true
	if n.clock.Heard(e.From, meshtime.Reading{At: e.At, Local: e.Local, Time: e.Time, Skew: e.Skew}) {
		for _, q := range n.ports {
			if q.onAir() {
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
	switch e.Type {
	case forward.RecordBeacon:
		return n.heardBeacon(now, e.From, e.Body)
	case forward.RecordProbe:
		roundTrip, err := n.neighbors.HeardProbe(now, e.From, e.Body)
		if roundTrip > 0 && n.ports[e.From.Port].table == nil {
			n.sampleDelay(now, e.From, roundTrip)
		}
		return err
	case forward.RecordRouting:
		return n.router.Receive(now, e.From, e.Body)
	case forward.RecordReservation:
		return n.flows.Receive(now, e.From, e.Body)
	case forward.RecordInterest:
		return n.meshes.table.Receive(now, e.From, e.Body)
	case forward.RecordTable:
		return n.heardTable(e.From, e.Body, !e.Broadcast)
	}
	n.drops.Add(forward.DropUnknownRecord, 1)
	return nil
}

func (n *Node) active(now unit.Instant, a forward.Activity) {
	if n.neighbors.Peer(a.Neighbor) == nil {
		return
	}
	p, l := n.ports[a.Neighbor.Port], n.link(a.Neighbor)
	if !a.Sent && a.Backlog > 0 {
		a.Wait = l.activity.Wait
	}
	l.activity, l.reported = a, now
	if a.Heard != 0 {
		n.neighbors.HeardFrame(a.Heard, a.Neighbor)
	}
	if a.Sent {
		n.neighbors.Use(now, a.Neighbor)
	}
	switch {
	case p.signals(): // the data path contends by itself
	case p.cells != nil:
		p.cells.Demand(now, a)
	case p.table != nil:
		p.table.Demand(now, end(a.Neighbor), tdma.Demand{Offered: a.Offered, Backlog: a.Backlog, Starved: a.Starved})
	case p.shared != nil && a.Backlog > 0:
		p.shared.Sending(now)
	}
}
