package fq

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// A sender that has had this many marks without slowing down is not listening.
const patience = 4

// codel is the controller of RFC 8289 for one flow. It decides when to signal
// congestion; the Queue decides whether the signal is a drop or a mark.
type codel struct {
	above      bool         // the delay has stayed at or above the target
	persistent unit.Instant // from when that counts as a standing queue

	signalling       bool
	next             unit.Instant // of the next signal
	count, lastCount int          // signals now, and when this spell began
}

// signal reports whether the packet now leaving should signal congestion.
// late says that it waited too long and leaves a backlog behind it.
func (c *codel) signal(now unit.Instant, late bool, interval time.Duration) bool {
	switch {
	case !late:
		c.above, c.signalling = false, false
		return false
	case !c.above:
		c.above, c.persistent = true, now.Add(interval)
		return false
	case now < c.persistent, c.signalling && now < c.next:
		return false
	case c.signalling:
		c.count++
	default:
		c.begin(now, interval)
	}
	c.next = c.next.Add(time.Duration(float64(interval) / math.Sqrt(float64(c.count))))
	return true
}

// begin starts a spell of signalling, at the rate that ended the last one if that was recent.
func (c *codel) begin(now unit.Instant, interval time.Duration) {
	needed := c.count - c.lastCount
	c.count = 1
	if needed > 1 && now.Sub(c.next) < 16*interval {
		c.count = needed
	}
	c.signalling, c.next, c.lastCount = true, now, c.count
}

// marksSuffice reports whether ECN marks are keeping the flow's delay in check.
func (c *codel) marksSuffice(waited time.Duration, limits Limits) bool {
	return c.count-c.lastCount < patience || waited < limits.Target+limits.Interval
}
