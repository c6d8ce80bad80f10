package forward

import (
	"github.com/meshd/meshd/internal/capture"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// Tap returns where the packets are counted and copied. Any goroutine may use it.
func (f *Forwarder) Tap() *capture.Tap { return &f.tap }

// tapReserved shows the tap the IP packet in a flow's payload, which in a
// wormhole is a whole record.
func (f *Forwarder) tapReserved(now unit.Instant, payload []byte) {
	start := 0
	switch t := linklayer.RecordType(payload[0]); {
	case t == recordDatagram:
		return
	case t == recordPacket:
		start = payloadOffset
	case t == recordGroup && len(payload) > groupHeadSize:
		start = groupHeadSize + 1 + idSize*int(payload[groupHeadSize])
	}
	if start < len(payload) {
		f.tap.See(now, capture.Relayed, payload[start:])
	}
}

// tapGroup shows the tap a group's packet of which copies go on.
func (f *Forwarder) tapGroup(now unit.Instant, g groupPacket) {
	if g.origin != f.self {
		f.tap.See(now, capture.Relayed, g.payload)
	}
}
