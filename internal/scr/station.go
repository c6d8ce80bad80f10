package scr

import (
	"math/rand/v2"

	"github.com/meshd/meshd/pkg/nodestate"
)

// Once blockedAfter requests in a row have met silence, a station invokes echoing
// for echoRounds. Stopping at the first success would only bring the block back.
const blockedAfter, echoRounds = 2, 16

// brieflyBlockedAfter takes their place in a plan with BriefEcho.
const brieflyBlockedAfter = 3

// A Want is what a station contends for in a round. The zero Want only listens.
type Want struct {
	Priority Priority
	// Urgency, below Urgencies, counts only where signals are frames.
	Urgency int
	// To is the receiver, or zero for a broadcast.
	To nodestate.ID
	// Slots is passed on to the receiver.
	Slots uint8
	// Booked says that the stream holds slots by other means than rounds, which
	// opens VariableRate to it too.
	Booked bool
}

// A Station is one radio. In each round call Begin, and then for each slot of
// the plan Speak, followed by Sense or Hear for what arrives.
type Station struct {
	self   nodestate.ID
	plan   *Plan
	random *rand.Rand
	holds  holds
	// unanswered counts the requests in a row that met silence.
	unanswered int
	// echoUntil is the first round in which it no longer invokes echoing.
	echoUntil int64

	round
}

// round is what a station forgets when the next begins.
type round struct {
	number int64
	want   Want
	rank   rank
	// contending is set until the station drops out.
	contending bool
	echoing    bool
	// signalled is the last slot in which it asserted itself.
	signalled int
	// relay is the rank to repeat in slot relayAt, which is zero if there is none.
	relay   rank
	relayAt int
	// top is the highest priority that was heard.
	top Priority

	handshake
}

// NewStation returns a station on a channel whose frame has so many rounds.
func NewStation(self nodestate.ID, plan *Plan, rounds int, random *rand.Rand) *Station {
	return &Station{self: self, plan: plan, random: random, holds: make(holds, rounds)}
}

// Begin ends the last round and starts another. Rounds are numbered from zero,
// and those that are left out count as unused.
func (s *Station) Begin(number int64, want Want) {
	s.conclude()
	s.echoUntil = min(s.echoUntil, number+echoRounds) // the clock may have been set back
	if s.plan.BriefEcho && want.To != s.want.To {
		s.unanswered = 0
	}
	want.Priority = s.holds.entitle(number, want)
	s.round = round{number: number, want: want, rank: rankOf(want.Priority, want.Urgency), contending: want.Priority != 0, signalled: -1}
}

func (s *Station) conclude() {
	o := s.Outcome()
	s.holds.record(s.number, o)
	switch {
	case !s.asked || s.want.To == 0:
	case s.plan.BriefEcho && o.Role != Sends:
		s.unanswered++
	case o.Role == Sends || s.outbid:
		s.unanswered = 0
	default:
		if s.unanswered++; s.unanswered >= blockedAfter {
			s.echoUntil = s.number + 1 + echoRounds
		}
	}
}

// Speak returns the signal to send in a slot, if any.
func (s *Station) Speak(slot int) (Signal, bool) {
	sig := Signal{round: uint8(s.number), slot: uint8(slot), rank: s.rank}
	switch {
	case s.plan.Answers(slot):
		return s.answer(sig)
	case slot > s.plan.AnswerSlot():
		return s.confirm(sig)
	case slot == s.plan.RequestSlot():
		return s.request(sig)
	case slot > 0 && slot == s.relayAt:
		sig.rank, sig.flags, s.relayAt = s.relay, flagEcho, 0
		return sig, true
	case !s.contending:
		return sig, false
	case slot < s.plan.firstPhase():
		return s.announce(sig)
	case s.random.Float64() < s.chance(slot):
		s.signalled = slot
		return sig, true
	}
	return sig, false
}

// announce is a contender's part in the priority phase.
func (s *Station) announce(sig Signal) (Signal, bool) {
	blocked := s.number < s.echoUntil || s.plan.BriefEcho && s.unanswered >= brieflyBlockedAfter || s.want.Priority == Broadcast
	if blocked && len(s.plan.Echoed) > 0 && (s.plan.Framed || sig.slot == invokeSlot) {
		s.echoing, sig.flags = true, flagInvoke
		return sig, true
	}
	if s.plan.Framed {
		// Most traffic is Normal, and its rank shows in the later slots.
		return sig, s.want.Priority > Normal
	}
	return sig, sig.slot != invokeSlot && sig.slot != cooperativeSlot && slotPriority[sig.slot] == s.want.Priority
}

// chance returns the probability of signalling in a slot of the resolution phases.
func (s *Station) chance(slot int) float64 {
	switch i := slot - s.plan.firstPhase(); {
	case !s.echoing:
		return s.plan.Phases[i]
	case s.opensEchoedPhase(slot):
		return s.plan.Echoed[i/2]
	}
	return 0
}

func (s *Station) opensEchoedPhase(slot int) bool {
	i := slot - s.plan.firstPhase()
	return s.echoing && i >= 0 && i%2 == 0 && i/2 < len(s.plan.Echoed)
}

// Contending reports whether the station has not dropped out of this round.
func (s *Station) Contending() bool { return s.contending }

// Idle reports whether the station will send nothing more in this round, unless
// it hears something.
func (s *Station) Idle() bool {
	return (!s.contending || s.asked) && s.relayAt == 0 && !s.owesAnswer() && !s.owesConfirmation()
}

// ExpectsBroadcast reports whether a station that does not send should listen
// on the shared channel, and not on its own.
func (s *Station) ExpectsBroadcast() bool { return s.top == Broadcast }

// Common reports whether the round has been claimed for broadcasts, and no link
// nearby is known to have won it.
func (s *Station) Common() bool {
	return max(s.top, s.want.Priority, s.best.rank.priority()) == Broadcast && s.answered == 0 && !s.overheard
}
