package reserve

import (
	"math"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A flow of at most voiceRate that names no packet size is taken for a call.
	voiceRate = 100 * unit.Kbit
	voiceSize = 200
	// smallPacket is the mean size that is allowed for where none is named.
	smallPacket = 200
)

// withDefaults fills in what a user left out.
func withDefaults(spec api.FlowSpec) api.FlowSpec {
	if spec.PacketSize == 0 && spec.Rate <= voiceRate {
		spec.PacketSize = voiceSize
	}
	return spec
}

// bytesPerPeriod returns the bytes of records that a window must carry so that
// no packet of a flow that keeps to its rate waits for a second one.
func bytesPerPeriod(spec api.FlowSpec, period time.Duration, mtu int) int {
	fluid := float64(spec.Rate) / 8 * period.Seconds()
	bytes := fluid*(1+float64(forward.PacketOverhead)/smallPacket) + float64(mtu+forward.PacketOverhead)
	if spec.PacketSize > 0 {
		// Packets may be down to half the size, and so twice as many.
		packets := math.Ceil(fluid/float64(spec.PacketSize) - forward.RateMargin)
		bytes = max(packets, 1) * float64(spec.PacketSize+2*forward.PacketOverhead)
	}
	return int(min(math.Ceil(bytes*(1+forward.RateMargin)), maxBytes))
}

// maxBytes is more than any window carries.
const maxBytes = 1 << 28

const (
	// wireShare is the part of a wire's rate that flows may reserve.
	wireShare = 0.75
	// unknownWire stands in for the speed of a wire whose driver gives none.
	unknownWire = 100 * unit.Mbit
	// wireOverhead is what a packet costs on a wire in a frame of its own.
	wireOverhead = 38 + linklayer.UnicastOverhead + forward.PacketOverhead
	// wireLatency covers a node's handling of a packet, and the frames that the
	// driver already holds.
	wireLatency = 2 * time.Millisecond
)

func wireRate(p Port) unit.Rate {
	if p.Rate == 0 {
		return unknownWire
	}
	return p.Rate
}

// wireLoad returns the rate that a flow takes on a wire.
func wireLoad(spec api.FlowSpec) unit.Rate {
	size := spec.PacketSize
	if size == 0 {
		size = smallPacket
	}
	return unit.Rate(float64(spec.Rate) * float64(size+wireOverhead) / float64(size))
}

// wireDelay returns the longest that a reserved packet takes over a wire: behind
// a full frame of best effort and one of another flow, and then itself.
func wireDelay(rate unit.Rate, mtu int) time.Duration {
	return wireLatency + rate.TimeFor(3*(mtu+wireOverhead))
}

// wireSpare returns the rate that a flow of a priority can still send on a port.
func (a *Agent) wireSpare(id uint8, port Port, priority uint8) unit.Rate {
	spare := unit.Rate(wireShare * float64(wireRate(port)))
	for _, l := range a.legs {
		if l.spec.Priority >= priority {
			spare -= l.wireLoad(id)
		}
	}
	return max(spare, 0)
}
