package slots_test

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	day  = 24 * time.Hour
	year = 365 * day
)

func drawDuration(t *rapid.T, name string, least, most time.Duration) time.Duration {
	return time.Duration(rapid.Int64Range(int64(least), int64(most)).Draw(t, name))
}

func drawClock(t *rapid.T) slots.Clock {
	return slots.Clock{
		At:   unit.Instant(drawDuration(t, "at", year, 2*year)),
		Time: slots.Time(drawDuration(t, "time", year, 100*year)),
		Skew: float64(rapid.IntRange(-500, 500).Draw(t, "ppm")) / 1e6,
	}
}

func TestClockRunsAtItsSkew(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawClock(t)
		passed := drawDuration(t, "passed", -day, day)
		want := passed + passed*time.Duration(math.Round(c.Skew*1e6))/1e6
		if got := c.Read(c.At.Add(passed)).Sub(c.Time); (got - want).Abs() > time.Nanosecond {
			t.Fatalf("mesh time moved %v, want %v", got, want)
		}
	})
}

func TestWhenIsNeverEarly(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawClock(t)
		at := c.Time.Add(drawDuration(t, "ahead", -year, year))
		if late := c.Read(c.When(at)).Sub(at); late < 0 || late > 4*time.Nanosecond {
			t.Fatalf("late by %v", late)
		}
	})
}

func TestTiming(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := rapid.IntRange(1, slots.MaxSlots).Draw(t, "slots")
		timing := slots.Timing{
			Slot: drawDuration(t, "length", 1, time.Second), Slots: n, Control: rapid.IntRange(0, n).Draw(t, "control"),
		}
		checkSet(t, "data", timing.Data(), modelOf(func(i int) bool { return timing.Control <= i && i < n }))

		frame := slots.Time(rapid.IntRange(0, 1e7).Draw(t, "frame")*n) * slots.Time(timing.Slot)
		slot := rapid.IntRange(0, n-1).Draw(t, "slot")
		into := time.Duration(slot)*timing.Slot + drawDuration(t, "offset", 0, timing.Slot-1)
		if gotFrame, gotSlot := timing.Locate(frame.Add(into)); gotFrame != frame || gotSlot != slot {
			t.Fatalf("located at %d, slot %d; want %d, slot %d", gotFrame, gotSlot, frame, slot)
		}
		if count := timing.Count(into); timing.Length(count) < into || timing.Length(count-1) >= into {
			t.Fatalf("%d slots for %v", count, into)
		}
	})
}
