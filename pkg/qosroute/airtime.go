package qosroute

import (
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
)

const (
	// probeSize is the packet whose passage is costed.
	probeSize = 1000
	// accessTime is what a radio spends on a frame at any rate: backoff,
	// preamble and acknowledgement.
	accessTime = 180 * time.Microsecond
	// forwardTime is what any hop costs, so that fewer fast hops beat more.
	forwardTime = 20 * time.Microsecond
	// tunnelTime stands for the unseen network under a tunnel.
	tunnelTime = 500 * time.Microsecond
)

// LinkAirtime returns the expected time to get a packet over a link, given
// both ends' accounts of it. The slower end decides, and a try counts only if
// the packet and its acknowledgement both arrive. Only a radio tries again,
// so elsewhere a loss reaches the application and weighs more.
func LinkAirtime(out, back *nodestate.Link) time.Duration {
	try := forwardTime + min(out.Rate, back.Rate).TimeFor(probeSize)
	delivery := out.Delivery * back.Delivery
	switch max(out.Kind, back.Kind) {
	case nodestate.Radio:
		return time.Duration(float64(try+accessTime) / delivery)
	case nodestate.Tunnel:
		try += tunnelTime
	}
	return time.Duration(min(float64(try)/(delivery*delivery*delivery), float64(maxCost)))
}
