package forward

import (
	"errors"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// A Refusal tells of a frame that an operator should hear of. A port gives one a
// minute for each reason, however many senders there are or pretend to be.
type Refusal struct {
	Port PortID
	From linklayer.Addr
	// Reason is DropForged, DropVersion or DropReplayed.
	Reason Drop
	// Version is the format that the frame claims.
	Version uint8
}

func (Refusal) event() {}

const refusalGap = time.Minute

// refuse counts an error of Endpoint.Open.
func (f *Forwarder) refuse(now unit.Instant, p *port, from linklayer.Addr, frame []byte, err error) Verdict {
	switch {
	case errors.Is(err, linklayer.ErrOwn):
		return Refused
	case errors.Is(err, linklayer.ErrUnverified):
		f.drops.Add(DropUnverified, 1)
		return Unverified
	}
	reason := reasonOf(err)
	f.drops.Add(reason, 1)
	// A unicast also fails under the right key, if it was for this node before it
	// restarted. A node with a wrong key gives itself away by its beacons.
	version, broadcast := linklayer.Describe(frame)
	notable := reason == DropForged && broadcast || reason == DropVersion || reason == DropReplayed
	if notable && now >= p.refusalAfter[reason] {
		p.refusalAfter[reason] = now.Add(refusalGap)
		f.notify(Refusal{Port: p.id, From: from, Reason: reason, Version: version})
	}
	return Refused
}

func reasonOf(err error) Drop {
	switch {
	case errors.Is(err, linklayer.ErrForeign):
		return DropForeign
	case errors.Is(err, linklayer.ErrVersion):
		return DropVersion
	case errors.Is(err, linklayer.ErrForged):
		return DropForged
	case errors.Is(err, linklayer.ErrReplay):
		return DropReplayed
	case errors.Is(err, linklayer.ErrUnknownSender):
		return DropUnverified
	case errors.Is(err, linklayer.ErrTooManyPeers):
		return DropTooManyNeighbors
	}
	return DropMalformed
}
