package scr

import (
	"time"

	"github.com/meshd/meshd/pkg/slots"
)

const (
	// roundsPerFrame weighs the airtime of signalling against the wait for a turn.
	roundsPerFrame = 2
	// Carrier sense and the handshake settle most of what so few phases leave.
	phases, contenders = 4, 8

	// signalLength is about the lateness that a real-time thread keeps to. A signal
	// takes 190 µs on the air, and one that overruns its slot still counts.
	signalLength = 300 * time.Microsecond
	// Spread is the longest that a request or an answer is held back, so that those
	// of hidden stations seldom overlap. They must still arrive within their slot.
	Spread          = 500 * time.Microsecond
	handshakeLength = Spread + 333*time.Microsecond
	// A round is current so long before its first slot, for neighbours whose clocks are ahead.
	lead = 250 * time.Microsecond
)

// A Schedule places rounds of framed signals in the slot frame. It does not change.
type Schedule struct {
	Plan
	timing slots.Timing
}

// NewSchedule returns the schedule that meshd keeps.
func NewSchedule(timing slots.Timing) *Schedule {
	plan, err := NewPlan(phases, contenders, true)
	if err != nil {
		panic(err) // the sizes are constants
	}
	return &Schedule{plan, timing}
}

// Rounds returns the number of rounds in a frame.
func (s *Schedule) Rounds() int { return roundsPerFrame }

// Offset returns how long after the start of a round one of its slots begins.
// The slot after the last is where the signalling ends.
func (s *Schedule) Offset(slot int) time.Duration {
	signals := min(slot, s.RequestSlot())
	return time.Duration(signals)*signalLength + time.Duration(slot-signals)*handshakeLength
}

// SignalSlots returns how many slots of the frame one round's signalling takes.
func (s *Schedule) SignalSlots() int { return s.timing.Count(s.Offset(s.LastSlot() + 1)) }

// first returns the slot with which the frame's ith round starts.
func (s *Schedule) first(i int) int {
	return s.timing.Control + i*s.timing.Data().Len()/roundsPerFrame
}

// Signalling returns the slots of the frame that signals take.
func (s *Schedule) Signalling() (set slots.Set) {
	for i := range roundsPerFrame {
		set = set.Union(slots.Span(s.first(i), s.first(i)+s.SignalSlots()))
	}
	return set
}

// Data returns the slots of the frame that a round decides on.
func (s *Schedule) Data(number int64) slots.Set {
	i := int(number % int64(roundsPerFrame))
	return slots.Span(s.first(i)+s.SignalSlots(), s.first(i+1))
}

// Start returns when a round's first slot begins.
func (s *Schedule) Start(number int64) slots.Time {
	frames, i := number/int64(roundsPerFrame), int(number%int64(roundsPerFrame))
	return slots.Time(time.Duration(frames)*s.timing.Frame() + s.timing.Length(s.first(i)))
}

// Opens returns when a round becomes the current one.
func (s *Schedule) Opens(number int64) slots.Time { return s.Start(number).Add(-lead) }

// Current returns the number of the last round that has opened.
func (s *Schedule) Current(at slots.Time) int64 {
	number := (int64(time.Duration(at)/s.timing.Frame()) + 1) * int64(roundsPerFrame)
	for number > 0 && s.Opens(number) > at {
		number--
	}
	return number
}

// Patience returns how long a message tries the control phase, in which all
// neighbours contend, before it contends for a round.
func Patience(neighbors int, timing slots.Timing) time.Duration {
	return time.Duration(2+neighbors) * timing.Frame()
}
