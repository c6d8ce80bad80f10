package node

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/neighbor"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// The TLVs of a beacon. Unknown ones are skipped.
const (
	tlvHello = iota + 1
	tlvDigest
	tlvFrame // absent on a wire
	tlvTable
	tlvMTU
	tlvStates
	tlvReceive // empty, and only on a receive channel
)

// beaconSize is how far a beacon is filled up with node states. It costs its
// turn and its headers in any case.
const beaconSize = 200

// The longest intervals between beacons. A radio's also keep the clocks together.
const (
	wireBeacons      = 2 * time.Second
	radioBeacons     = time.Second
	busyRadioBeacons = 500 * time.Millisecond
	// A crowd's beacons must fit the control phases together, so each neighbour adds this.
	crowdBeacons = 150 * time.Millisecond
)

func (n *Node) stepBeacons(now unit.Instant) unit.Instant {
	next := unit.Never
	for _, p := range n.ports {
		if !p.info.Up {
			continue
		}
		if now >= n.neighbors.HelloDue(p.id) {
			n.sendBeacon(now, p)
		}
		next = min(next, n.neighbors.HelloDue(p.id))
	}
	return next
}

func (n *Node) sendBeacon(now unit.Instant, p *port) {
	interval := wireBeacons
	if p.onAir() {
		if interval = radioBeacons; p.table != nil && p.table.Busy() {
			interval = busyRadioBeacons
		}
	}
	interval = max(interval, time.Duration(n.crowding())*crowdBeacons)
	b := wire.AppendTLV(nil, tlvHello, n.neighbors.Hello(now, p.id, interval, n.clock).Append(nil))
	b = wire.AppendTLV(b, tlvDigest, binary.BigEndian.AppendUint32(nil, n.router.Digest()))
	b = wire.AppendTLV(b, tlvMTU, binary.AppendUvarint(nil, uint64(p.longest)))
	if p.onAir() {
		b = wire.AppendTLV(wire.AppendTLV(b, tlvFrame, p.frameField()), tlvTable, p.advert())
	}
	if p.Receive {
		b = wire.AppendTLV(b, tlvReceive, nil)
	}
	all := forward.Neighbor{Port: p.id}
	if states := n.router.Fill(now, all, max(beaconSize-len(b), 0)); len(states) > 0 {
		b = wire.AppendTLV(b, tlvStates, states)
	}
	n.outbox.send(all, forward.RecordBeacon, b)
}

func (n *Node) heardBeacon(now unit.Instant, from forward.Neighbor, body []byte) error {
	fields := make(map[uint8][]byte)
	r := wire.NewReader(body)
	for r.Len() > 0 {
		typ, value := r.TLV()
		fields[typ] = value
	}
	hello, err := neighbor.ParseHello(fields[tlvHello])
	if err = errors.Join(err, r.Err()); err != nil {
		return err
	}
	if entry, ok := n.neighbors.HeardHello(now, from, hello); ok && entry.Echo != 0 {
		n.clock.HeardEcho(now, from, entry.Echo)
	}
	if n.neighbors.Peer(from) == nil { // it said goodbye
		return nil
	}
	l := n.link(from)
	if digest := fields[tlvDigest]; len(digest) >= 4 && l.up && n.heedsDigest() {
		n.router.HeardDigest(now, from, binary.BigEndian.Uint32(digest))
	}
	if mtu := wire.NewReader(fields[tlvMTU]).Count(math.MaxInt32); mtu >= tdma.LeastMTU && mtu != l.mtu {
		l.mtu, n.outbox.stale = mtu, true
	}
	n.heardFrameField(now, from, fields[tlvFrame])
	if _, receives := fields[tlvReceive]; receives != l.receives {
		l.receives, n.outbox.stale = receives, true
	}
	n.updateSync(now, from)
	if states := fields[tlvStates]; states != nil {
		err = n.router.Receive(now, from, states)
	}
	return errors.Join(err, n.heardTable(from, fields[tlvTable], false))
}

// goodbyes is how many a node sends, a frame apart, as it stops.
const goodbyes = 3

type farewell struct {
	sent int
	due  unit.Instant
}

// Leave ends the node's flows and tells its neighbours that it is going. Keep
// stepping it for a few frames, so that this gets out.
func (n *Node) Leave(now unit.Instant) {
	n.flows.Leave(now)
	n.stepFlows(now)
	n.leaving = &farewell{due: now}
}

func (n *Node) stepLeaving(now unit.Instant) Output {
	f := n.leaving
	if now >= f.due {
		for _, p := range n.ports {
			if p.info.Up {
				n.outbox.send(forward.Neighbor{Port: p.id}, forward.RecordBeacon, wire.AppendTLV(nil, tlvHello, neighbor.Hello{}.Append(nil)))
			}
		}
		f.sent++
		if f.due = now.Add(timing.Frame()); f.sent == goodbyes {
			f.due = unit.Never
		}
	}
	return n.flush(now, f.due)
}
