package slots

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// What 802.11 OFDM adds to a frame's payload.
const (
	// macBytes is the QoS data header, LLC/SNAP and the checksum.
	macBytes = 38
	// broadcastFixed is the idle wait, the mean backoff and the preamble.
	broadcastFixed = 140 * time.Microsecond
	// unicastFixed adds the short gap and the acknowledgement.
	unicastFixed = 210 * time.Microsecond
	// basicRate carries broadcasts, unless the whole link is slower.
	basicRate = 6 * unit.Mbit
)

// Airtime estimates how long frames of one kind occupy a channel.
type Airtime struct {
	// Rate is the channel's bit rate. It must be positive.
	Rate unit.Rate
	// Fixed and Extra are the time and the bytes that each frame adds.
	Fixed time.Duration
	Extra int
}

// Unicast returns the airtime of acknowledged 802.11 frames sent at rate.
func Unicast(rate unit.Rate) Airtime { return Airtime{rate, unicastFixed, macBytes} }

// Broadcast returns the airtime of 802.11 broadcasts on a radio that sends
// unicast at rate.
func Broadcast(rate unit.Rate) Airtime {
	return Airtime{min(rate, basicRate), broadcastFixed, macBytes}
}

// Of returns the airtime of a frame with a payload of n bytes.
func (a Airtime) Of(n int) time.Duration { return a.Fixed + a.Rate.TimeFor(n+a.Extra) }

// Fit returns the largest payload whose frame is over within d. It is
// negative if not even an empty one is.
func (a Airtime) Fit(d time.Duration) int {
	n := a.Rate.BytesIn(d-a.Fixed) - a.Extra
	// BytesIn and Of both round towards zero, so they can disagree by a byte.
	switch {
	case a.Of(n) > d:
		return n - 1
	case a.Of(n+1) <= d:
		return n + 1
	}
	return n
}
