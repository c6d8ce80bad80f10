package slots

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// Time is mesh time in nanoseconds: the one time that neighbours agree on.
// It is never negative, and frames start at multiples of their length.
type Time int64

// Add returns the time d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns the time from u to t.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

// A Clock maps one node's monotonic clock to mesh time.
type Clock struct {
	// At the instant At, mesh time was Time.
	At   unit.Instant
	Time Time
	// Skew is how much faster mesh time runs: 1e-6 is one part in a million.
	Skew float64
}

// Read returns the mesh time at now.
func (c Clock) Read(now unit.Instant) Time {
	d := now.Sub(c.At)
	return c.Time.Add(d + time.Duration(float64(d)*c.Skew))
}

// When returns an instant at which Read gives t or, by rounding, a few
// nanoseconds more; never less, so a timer set for a slot fires inside it.
func (c Clock) When(t Time) unit.Instant {
	const rounding = 2 * time.Nanosecond
	d := t.Sub(c.Time)
	return c.At.Add(d - time.Duration(float64(d)*c.Skew/(1+c.Skew)) + rounding)
}

// Timing is the shape of a frame. Neighbours must agree on it.
type Timing struct {
	// Slot is the length of one slot.
	Slot time.Duration
	// Slots is the number of slots in a frame, at most MaxSlots.
	Slots int
	// Control is the number of slots, at the frame's start, in the control phase.
	Control int
}

// Frame returns the length of a frame.
func (t Timing) Frame() time.Duration { return t.Length(t.Slots) }

// Length returns the length of n slots.
func (t Timing) Length(n int) time.Duration { return time.Duration(n) * t.Slot }

// Count returns the fewest slots that last at least d.
func (t Timing) Count(d time.Duration) int { return int((d + t.Slot - 1) / t.Slot) }

// Data returns the slots outside the control phase.
func (t Timing) Data() Set { return Span(t.Control, t.Slots) }

// Locate returns the start of the frame that holds at, and the slot in it.
func (t Timing) Locate(at Time) (frame Time, slot int) {
	into := time.Duration(at) % t.Frame()
	return at.Add(-into), int(into / t.Slot)
}
