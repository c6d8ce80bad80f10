package datapath

import (
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/unit"
)

// A Clock reads CLOCK_MONOTONIC. It goes through the time package, which
// reads the same clock without a system call but hides its origin.
type Clock struct {
	start  time.Time
	origin unit.Instant
}

// NewClock returns the host's monotonic clock.
func NewClock() Clock {
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts) // cannot fail for this clock
	return Clock{start: time.Now(), origin: unit.Instant(ts.Nano())}
}

// Now returns the current reading.
func (c Clock) Now() unit.Instant { return c.origin.Add(time.Since(c.start)) }
