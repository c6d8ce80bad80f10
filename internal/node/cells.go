package node

import (
	"errors"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/cells"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/neighbor"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A cells port keeps a slot table for its reservations, and makes no leases in it.
// On the air, its roll goes before that table as one TLV.
const tlvRoll = 1

// firstFix is how long after the start a missing fix is no cause for a warning.
const firstFix = 5 * time.Second

func (p *port) cellsAdvert() []byte {
	return append(wire.AppendTLV(nil, tlvRoll, p.cells.Roll()), p.table.Advert()...)
}

func (p *port) heardCells(from forward.Neighbor, body []byte, unicast bool) error {
	r := wire.NewReader(body)
	_, roll := r.TLV()
	if r.Err() != nil {
		return r.Err()
	}
	return errors.Join(p.cells.Heard(end(from), roll), p.table.Heard(end(from), body[len(body)-r.Len():], unicast))
}

func (n *Node) stepCells(now unit.Instant, p *port) unit.Instant {
	unsettled := slices.ContainsFunc(n.neighbors.Peers(), func(peer *neighbor.Peer) bool {
		return peer.ID.Port == p.id && !peer.Silent && (!peer.Up || peer.Suspect)
	})
	out, next := p.cells.Step(now, cells.Input{Clock: n.clock.Clock(), Fix: n.readings.Fix, Rate: p.rate(), Unsettled: unsettled})
	if out.Changed {
		n.outbox.stale = true
		n.updateLags(p)
	}
	if out.Broadcast {
		n.outbox.send(forward.Neighbor{Port: p.id}, forward.RecordTable, p.advert())
	}
	if !p.cells.Placed() && now.Sub(n.started) >= firstFix {
		n.warn(now, "there is no fix, so this node's turns go by its ID and not by its cell; check gpsd", p.Name, "interface", p.Name)
	}
	return next
}

// lag returns how long a message on a slotted link and its answer may have to wait.
func (p *port) lag(to cells.End, theirs int) time.Duration {
	if p.cells == nil {
		return p.table.Lag(to, theirs)
	}
	return p.cells.Lag(to, p.cells.Link(p.table.Link(to)))
}

func (p *port) addTurns(s *forward.Port) {
	s.Turns = new(p.cells.Turns())
	if s.Turns.Unbooked = p.table.Unbooked(); !p.cells.Calm() {
		s.Quiet = slots.Set{}
	}
}
