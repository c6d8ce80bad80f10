package forward

import (
	"bytes"
	"errors"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// Frame takes what followed the Ethernet header of a frame that arrived on a
// port. It decrypts the frame in place.
func (f *Forwarder) Frame(now unit.Instant, id PortID, from linklayer.Addr, frame []byte) {
	p := f.ports[id]
	if !p.Up {
		return
	}
	opened, err := p.endpoint.Open(now, frame)
	if err != nil {
		if !errors.Is(err, linklayer.ErrOwn) {
			f.drops.Add(refusal(err), 1)
		}
		return
	}
	q := f.peer(p, opened.From, from)
	if !opened.Broadcast {
		q.activity.Heard, f.reports.active = now, true
	}
	err = q.unpacker.Records(now, opened.Records, func(t linklayer.RecordType, value []byte) {
		switch t {
		case recordPacket, recordFlowPacket:
			f.relay(now, t, value)
		case recordStamp:
			f.stamped(now.Add(-p.airtime(true).Of(len(frame))), q, value)
		case recordDeparture:
			f.heardDeparture(now, now.Add(-p.airtime(false).Of(len(frame))), q, value)
		case recordOverrun:
			f.heardOverrun(now, p, value)
		default:
			f.notify(Heard{From: q.id, At: now, Type: t, Body: bytes.Clone(value), Broadcast: opened.Broadcast})
		}
	})
	if err != nil {
		f.drops.Add(DropMalformed, 1)
	}
	if lost := q.unpacker.TakeLost(); lost > 0 {
		f.drops.Add(DropFragment, lost)
	}
}

func (f *Forwarder) stamped(sent unit.Instant, from *peer, value []byte) {
	stamp, err := parseStamp(value)
	if err != nil {
		f.drops.Add(DropMalformed, 1)
		return
	}
	f.notify(Stamped{From: from.id, Addr: from.addr, At: sent, Stamp: stamp})
}

// refusal returns the reason to count for an error of Endpoint.Open.
func refusal(err error) Drop {
	switch {
	case errors.Is(err, linklayer.ErrForeign):
		return DropForeign
	case errors.Is(err, linklayer.ErrVersion):
		return DropVersion
	case errors.Is(err, linklayer.ErrForged):
		return DropForged
	case errors.Is(err, linklayer.ErrReplay):
		return DropReplayed
	case errors.Is(err, linklayer.ErrUnverified), errors.Is(err, linklayer.ErrUnknownSender):
		return DropUnverified
	case errors.Is(err, linklayer.ErrTooManyPeers):
		return DropTooManyNeighbors
	default:
		return DropMalformed
	}
}
