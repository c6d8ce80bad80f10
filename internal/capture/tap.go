// Package capture counts the IP packets that a node handles, copies them for
// those who ask, and writes the copies as pcap.
package capture

import (
	"fmt"
	"sync/atomic"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

// maxRings bounds the memory of captures, and the copies made of one packet.
const maxRings = 4

// A Way is an api.Direction as the data path holds it.
type Way uint8

// The ways.
const (
	Sent Way = iota
	Received
	Relayed
	ways
)

var directions = [ways]api.Direction{api.Sent, api.Received, api.Relayed}

// A Tap is shown each packet by the data path. The zero Tap is ready. One
// goroutine calls See, and any may call the rest.
type Tap struct {
	counts [ways]struct{ packets, bytes atomic.Uint64 }
	rings  [maxRings]atomic.Pointer[Ring]
}

// See counts a packet and copies it into the open rings. It neither waits nor allocates.
func (t *Tap) See(now unit.Instant, way Way, packet []byte) {
	t.counts[way].packets.Add(1)
	t.counts[way].bytes.Add(uint64(len(packet)))
	for i := range t.rings {
		if r := t.rings[i].Load(); r != nil {
			r.put(now, way, packet)
		}
	}
}

// Traffic returns the counts.
func (t *Tap) Traffic() api.Traffic {
	volume := func(w Way) api.Volume {
		return api.Volume{Packets: t.counts[w].packets.Load(), Bytes: t.counts[w].bytes.Load()}
	}
	return api.Traffic{Sent: volume(Sent), Received: volume(Received), Relayed: volume(Relayed)}
}

// Open begins a capture, which lasts until its Ring is closed.
func (t *Tap) Open(request api.CaptureRequest) (*Ring, error) {
	r := newRing(request.SnapLen)
	for i := range t.rings {
		if r.place = &t.rings[i]; r.place.CompareAndSwap(nil, r) {
			return r, nil
		}
	}
	return nil, fmt.Errorf("%d captures are running, which is the most; end one first", maxRings)
}
