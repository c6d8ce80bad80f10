package reserve

import (
	"math"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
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
	if spec.Wormhole {
		spec.BothWays = true // routes use only links that work both ways
	} else if spec.PacketSize == 0 && spec.Rate <= voiceRate {
		spec.PacketSize = voiceSize
	}
	return spec
}

// bytesPerPeriod returns the bytes of records that a window must carry so that
// no packet of a flow that keeps to its rate waits for a second one.
func bytesPerPeriod(spec api.FlowSpec, period time.Duration, mtu int) int {
	fluid := float64(spec.Rate) / 8 * period.Seconds()
	overhead := forward.PacketOverhead + treeOverhead(spec)
	bytes := (fluid*(1+float64(overhead)/smallPacket) + float64(mtu+overhead)) * (1 + forward.RateMargin)
	if size := float64(spec.PacketSize); size > 0 {
		// Packets may be down to two thirds of the size, and so more. What that
		// leaves over covers a fast sender, unless the packets are large.
		packets := math.Ceil(fluid/size - forward.RateMargin)
		bytes = max(packets, 1) * max(size+float64(overhead*3/2), (size+float64(overhead))*(1+forward.RateMargin))
	}
	return int(min(math.Ceil(bytes), maxBytes))
}

// treeOverhead returns what each packet carries for being a group's.
func treeOverhead(spec api.FlowSpec) int {
	if spec.ToGroup() {
		return forward.TreeOverhead
	}
	return 0
}

// maxBytes is more than any window carries.
const maxBytes = 1 << 28
