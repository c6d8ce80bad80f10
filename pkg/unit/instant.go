// Package unit holds the quantities that all of meshd's packages share:
// instants on a monotonic clock and bit rates.
package unit

import (
	"math"
	"time"
)

// An Instant is a reading of one node's monotonic clock, in nanoseconds from
// an arbitrary origin. Instants of different nodes cannot be compared.
type Instant int64

// Never is the deadline of something that has nothing to wait for.
const Never Instant = math.MaxInt64

// Add returns the instant d after t.
func (t Instant) Add(d time.Duration) Instant { return t + Instant(d) }

// Sub returns the time from u to t.
func (t Instant) Sub(u Instant) time.Duration { return time.Duration(t - u) }
