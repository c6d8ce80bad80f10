package forward

import (
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A frame normally ends where a reserved window opens, so that a packet that comes
// at the last moment is still taken. That costs a second frame. It is needless once
// the window's flows have sent a period's worth ahead of it: a further packet would
// be ahead of its rate, and the bound allows for its wait.

// headStart is what a flow has sent ahead of one of its windows.
type headStart struct {
	window unit.Instant
	bytes  int
}

func (h headStart) of(window unit.Instant, timing slots.Timing) int {
	if window.Sub(h.window).Abs() > timing.Slot {
		return 0
	}
	return h.bytes
}

// noteAhead counts a packet that has left in a frame which starts at a moment.
func (f *Forwarder) noteAhead(at unit.Instant, fl *flow, size int) {
	if fl.Deadline == 0 {
		return
	}
	if s := f.nextStretch(at, fl.Slots, slots.Set{}); s.first > at {
		fl.ahead = headStart{s.first, fl.ahead.of(s.first, f.snap.Timing) + size}
	}
}

// servedAhead reports whether the window that follows a stretch has nothing to wait for.
func (f *Forwarder) servedAhead(q *peer, before stretch) bool {
	timing := f.snap.Timing
	for _, fl := range q.flows {
		if !fl.Slots.Has(before.End) {
			continue
		}
		waiting := fl.queue.Bytes() - fl.queue.Len()*(payloadOffset+trailerSize)
		period := timing.Frame() / time.Duration(fl.Slots.RunCount())
		if fl.Deadline == 0 || fl.ahead.of(before.end, timing)+waiting < fl.Rate.BytesIn(period) {
			return false
		}
	}
	return true
}
