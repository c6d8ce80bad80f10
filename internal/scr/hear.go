package scr

import "github.com/meshd/meshd/pkg/nodestate"

// Sense takes energy in a slot before the request slot, in which the station was
// silent itself. It is for plans that are not Framed.
func (s *Station) Sense(slot int) {
	switch {
	case slot < invokeSlot:
		s.heardRank(slot, rankOf(slotPriority[slot], 0))
	case slot == invokeSlot:
		s.echoing = true
	case s.opensEchoedPhase(slot - 1):
		s.heardRival(slot - 1)
	default:
		s.heardRival(slot)
		s.echo(slot, s.rank)
	}
}

// Hear takes a signal that was decoded. It may come after its slot.
func (s *Station) Hear(from nodestate.ID, sig Signal) {
	switch slot := int(sig.slot); {
	case sig.round != uint8(s.number) || slot > s.plan.LastSlot():
	case s.plan.Answers(slot):
		s.heardAnswer(from, sig)
	case slot > s.plan.AnswerSlot():
		s.heardConfirmation(from, sig)
	case slot == s.plan.RequestSlot():
		s.heardRequest(from, sig)
	case sig.flags&flagEcho != 0:
		s.top = max(s.top, sig.rank.priority())
		s.heardFrame(slot-1, sig)
	default:
		s.echoing = s.echoing || sig.flags&flagInvoke != 0
		s.heardRank(slot, sig.rank)
		s.heardFrame(slot, sig)
		s.echo(slot, sig.rank)
	}
}

// heardFrame applies a phase's rule among equals. A higher rank always wins.
func (s *Station) heardFrame(slot int, sig Signal) {
	switch {
	case sig.rank > s.rank:
		s.contending = false
	case sig.rank == s.rank && slot >= s.plan.firstPhase():
		s.heardRival(slot)
	}
}

func (s *Station) heardRank(slot int, r rank) {
	s.top = max(s.top, r.priority())
	if r > s.rank {
		s.contending = false
	}
	// The receiver of a held round clears the radios that its sender cannot reach.
	if slot == constantSlot && r.priority() == ConstantRate && s.holds.receives(s.number) {
		s.relay, s.relayAt = r, cooperativeSlot
	}
}

// heardRival drops out, unless the station has signalled in that slot or since.
// Its own signal may have removed the rival by then, and nobody would be left.
func (s *Station) heardRival(slot int) {
	if s.signalled < slot {
		s.contending = false
	}
}

func (s *Station) echo(slot int, r rank) {
	if !s.opensEchoedPhase(slot) || s.signalled == slot {
		return
	}
	if s.relayAt == slot+1 {
		r = max(r, s.relay)
	}
	s.relay, s.relayAt = r, slot+1
}
