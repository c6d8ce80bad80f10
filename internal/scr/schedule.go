package scr

import (
	"time"

	"github.com/meshd/meshd/pkg/slots"
)

const (
	// Carrier sense and the handshake settle most of what so few phases leave.
	phases, contenders = 3, 4

	// signalLength is about the lateness that a real-time thread keeps to. A signal
	// takes 190 µs on the air, and one that overruns its slot still counts.
	signalLength = 300 * time.Microsecond
	// Spread is the longest that a request or an answer is held back, so that those
	// of hidden stations seldom overlap.
	Spread = 615 * time.Microsecond
	// They must still arrive within their slot, after a late wake-up, the radio's
	// backoff and their airtime.
	handshakeLength = Spread + 585*time.Microsecond
	// A round is current so long before its first slot, for neighbours whose clocks are ahead.
	lead = 250 * time.Microsecond

	// One round in commonEvery can be claimed for messages, so they never take all.
	commonEvery = 3
	// patience is how many frames a message tries the control phase first.
	patience = 5
)

// A Schedule places a round of framed signals in each slot frame, after the control
// phase. Signalling is too dear for more. A Schedule does not change.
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

// Offset returns how long after the start of a round one of its slots begins.
// The slot after the last is where the signalling ends.
func (s *Schedule) Offset(slot int) time.Duration {
	signals := min(slot, s.RequestSlot())
	return time.Duration(signals)*signalLength + time.Duration(slot-signals)*handshakeLength
}

// Signalling returns the slots of the frame that signals take.
func (s *Schedule) Signalling() slots.Set {
	return slots.Span(s.timing.Control, s.timing.Control+s.timing.Count(s.Offset(s.LastSlot()+1)))
}

// Start returns when a round's first slot begins.
func (s *Schedule) Start(number int64) slots.Time {
	return slots.Time(time.Duration(number)*s.timing.Frame() + s.timing.Length(s.timing.Control))
}

// Opens returns when a round becomes the current one.
func (s *Schedule) Opens(number int64) slots.Time { return s.Start(number).Add(-lead) }

// Current returns the number of the last round that has opened.
func (s *Schedule) Current(at slots.Time) int64 {
	return max(int64(at.Sub(s.Opens(0))/s.timing.Frame()), 0)
}

// Claimable reports whether a round may be claimed for messages. All stations agree
// on these rounds, so that they share one and do not take one each.
func (s *Schedule) Claimable(number int64) bool { return number%commonEvery == 0 }

// Patience returns how long a message waits before it contends for a round.
func (s *Schedule) Patience() time.Duration { return patience * s.timing.Frame() }

// Lag returns how long a message and its answer commonly wait on a busy channel.
func (s *Schedule) Lag() time.Duration { return 2 * commonEvery * s.timing.Frame() }
