package tdma

import (
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// frameOverhead is what each frame of a full slot spends on itself.
const frameOverhead = linklayer.UnicastOverhead + linklayer.FragmentOverhead

// LeastMTU is the smallest MTU of a Channel.
const LeastMTU = 256

// A Channel is what decides how much a link's slots carry.
type Channel struct {
	// Rate must be positive.
	Rate  unit.Rate
	MTU   int
	Guard time.Duration
}

// Worse returns the Channel that a link between c and d has.
func (c Channel) Worse(d Channel) Channel {
	return Channel{min(c.Rate, d.Rate), min(c.MTU, d.MTU), max(c.Guard, d.Guard)}
}

// Bytes returns what a run of so many slots carries in one frame.
func (c Channel) Bytes(n int, timing slots.Timing) int {
	return max(min(slots.Unicast(c.Rate).Fit(timing.Length(n)-c.Guard), c.MTU)-frameOverhead, 0)
}

// Slots returns the length of the run that carries so many bytes of records.
func (c Channel) Slots(bytes int, timing slots.Timing) int {
	if bytes <= 0 {
		return 0
	}
	room := c.MTU - frameOverhead
	frames := (bytes + room - 1) / room
	return timing.Count(time.Duration(frames)*slots.Unicast(c.Rate).Of(frameOverhead) + c.Rate.TimeFor(bytes) + c.Guard)
}
