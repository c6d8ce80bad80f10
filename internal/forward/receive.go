package forward

import (
	"bytes"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// A Verdict says how far a frame is to be trusted.
type Verdict uint8

const (
	// Refused frames are not this mesh's, or not new.
	Refused Verdict = iota
	// Unverified frames were sealed under the mesh key, but may be recordings.
	Unverified
	// Accepted frames are fresh, and from a verified neighbour.
	Accepted
)

// Frame takes what followed the Ethernet header of a frame that arrived on a
// port.
func (f *Forwarder) Frame(now unit.Instant, id PortID, from linklayer.Addr, frame []byte) Verdict {
	p := f.ports[id]
	if !p.Up {
		return Refused
	}
	opened, err := p.endpoint.Open(now, frame)
	if err != nil {
		return f.refuse(now, p, from, frame, err)
	}
	q := f.peer(p, opened.From, from)
	if !opened.Broadcast {
		q.activity.Heard, f.reports.active = now, true
	}
	airtime := p.airtime(opened.Broadcast).Of(len(frame))
	if !opened.Broadcast {
		f.heardData(now.Add(-airtime/2), p, q)
		f.heardLength(now, p, q, len(frame))
	}
	transit := airtime + q.Latency
	f.model.span = 0
	err = q.unpacker.Records(now, opened.Records, func(t linklayer.RecordType, value []byte) {
		switch t {
		case recordAlike:
			f.relayAlike(now, q, transit, value)
		case recordPacket, recordFlowPacket:
			f.model.set(t, value)
			f.relay(now, q, transit, t, value)
		case recordDatagram:
			f.relay(now, q, transit, t, value)
		case recordGroup:
			f.routeGroup(now, value, q)
		case recordSharedGroup:
			f.heardShared(now, p, q, value)
		case recordReceipt:
			f.heardReceipt(now, q, value)
		case recordStamp:
			f.stamped(now.Add(-stampAirtime(len(frame))), q, value)
		case recordDeparture:
			if late, ok := f.heardDeparture(now, now.Add(-airtime), p, q, value); ok {
				transit = airtime + late
			}
		case recordOverrun:
			f.heardOverrun(now, p, value)
		case recordFiller:
		case recordLongHeard:
			q.heardLongHeard(p, value)
		case recordSignal:
			f.heardSignal(now, p, q, value)
		default:
			f.heardControl(Heard{From: q.id, At: now, Type: t, Body: value, Broadcast: opened.Broadcast})
		}
	})
	if err != nil {
		f.drops.Add(DropMalformed, 1)
	}
	if lost := q.unpacker.TakeLost(); lost > 0 {
		f.drops.Add(DropFragment, lost)
	}
	return Accepted
}

// MaxMessage is the longest control record that a node takes. It holds the longest
// node state, and bounds what one neighbour's table can make a node keep.
const MaxMessage = 20 << 10

func (f *Forwarder) heardControl(h Heard) {
	if len(h.Body) > MaxMessage {
		f.drops.Add(DropTooLong, 1)
		return
	}
	h.Body = bytes.Clone(h.Body)
	f.notify(h)
}

func (f *Forwarder) relayAlike(now unit.Instant, from *peer, transit time.Duration, record []byte) {
	var ok bool
	if f.expanded, ok = f.model.expand(f.expanded[:0], record); !ok {
		f.drops.Add(DropMalformed, 1)
		return
	}
	f.model.set(f.model.kind, f.expanded)
	f.relay(now, from, transit, f.model.kind, f.expanded)
}

func (f *Forwarder) stamped(sent unit.Instant, from *peer, value []byte) {
	stamp, err := parseStamp(value)
	if err != nil {
		f.drops.Add(DropMalformed, 1)
		return
	}
	f.notify(Stamped{From: from.id, Addr: from.addr, At: sent, Stamp: stamp})
}
