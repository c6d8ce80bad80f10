package scr

import "github.com/meshd/meshd/pkg/nodestate"

// A Role is a station's part in the data of a round.
type Role uint8

// The roles.
const (
	Defers Role = iota
	Sends
	Receives
)

// An Outcome is how a round stands for a station.
type Outcome struct {
	Role Role
	// Peer is the other end of the link, or zero for a broadcast.
	Peer     nodestate.ID
	Priority Priority
	// Slots is the request's figure for a receiver, and the answer's for a sender.
	Slots uint8
}

// A bid is a request and who made it.
type bid struct {
	from nodestate.ID
	Signal
}

func (b bid) beats(c bid) bool {
	switch {
	case b.rank != c.rank:
		return b.rank > c.rank
	case b.ticket != c.ticket:
		return b.ticket > c.ticket
	}
	return b.from > c.from
}

// handshake leaves, of the survivors, those whose links do not conflict. Each
// station backs the best request that it knows of, and any answer silences all
// who hear it but the one that it names.
type handshake struct {
	best     bid
	requests int
	asked    bool
	// answered and cleared count the answers that this station has sent and got.
	answered, cleared int
	// confirmed is set once the request has been repeated, by this station or to it.
	confirmed bool
	// slots is what the last of those it got left to it.
	slots uint8
	// outbid is set once it has heard of another link that goes ahead.
	outbid bool
	// overheard is set once it has heard any answer.
	overheard bool
}

func (s *Station) request(sig Signal) (Signal, bool) {
	if !s.contending || s.outbid {
		return sig, false
	}
	sig.To, sig.Slots, sig.ticket = s.want.To, s.want.Slots, uint8(s.random.Uint32())
	if own := (bid{s.self, sig}); own.beats(s.best) {
		s.best, s.asked = own, true
		s.requests++
	}
	return sig, s.asked
}

func (s *Station) heardRequest(from nodestate.ID, sig Signal) {
	s.requests++
	if b := (bid{from, sig}); b.beats(s.best) && s.answered == 0 {
		s.best, s.outbid = b, s.outbid || s.asked && sig.To != s.self
	}
}

func (s *Station) answersNeeded() int { return (s.plan.LastSlot() - s.plan.RequestSlot() + 1) / 2 }

func (s *Station) owesConfirmation() bool {
	return s.plan.Framed && s.best.from == s.self && s.cleared == 1 && !s.confirmed && !s.outbid
}

// confirm repeats a request that has been answered.
func (s *Station) confirm(sig Signal) (Signal, bool) {
	if !s.owesConfirmation() {
		return sig, false
	}
	s.confirmed = true
	sig.To, sig.Slots, sig.ticket = s.best.To, s.best.Slots, s.best.ticket
	return sig, true
}

func (s *Station) heardConfirmation(from nodestate.ID, sig Signal) {
	switch s.overheard = true; {
	case sig.To == s.self && from == s.best.from:
		s.confirmed = true
	case s.best.from == s.self && s.best.beats(bid{from, sig}):
		// The other sender hears this one too, and gives way.
	default:
		s.outbid = true
	}
}

func (s *Station) owesAnswer() bool {
	return s.best.To == s.self && s.answered < s.answersNeeded() && !s.outbid
}

func (s *Station) answer(sig Signal) (Signal, bool) {
	if !s.owesAnswer() || int(sig.slot) > s.plan.AnswerSlot() && !s.confirmed {
		return sig, false
	}
	s.answered++
	return s.answerIn(int(sig.slot)), true
}

func (s *Station) answerIn(slot int) Signal {
	sig := s.best.Signal
	sig.To, sig.slot = s.best.from, uint8(slot)
	return sig
}

// Protest returns the last answer again, for a receiver whose data fails to come.
// A rival that has missed the handshake gives way when it hears this.
func (s *Station) Protest() Signal { return s.answerIn(s.plan.LastSlot()) }

func (s *Station) heardAnswer(from nodestate.ID, sig Signal) {
	s.overheard = true
	switch {
	case sig.To == s.self && from == s.want.To:
		s.cleared, s.slots = s.cleared+1, sig.Slots
	case s.answered > 0 && int(sig.slot) < s.plan.LastSlot() && s.best.beats(bid{sig.To, sig}):
		// The other receiver has heard this one's answer, and will not repeat its own.
	default:
		s.outbid = true
	}
}

// Overrules reports whether the station has heard several requests, so that its
// answer must also reach a sender that has lost.
func (s *Station) Overrules() bool { return s.requests > 1 }

// Outcome returns the station's part in the round, as far as it is known.
func (s *Station) Outcome() Outcome {
	switch {
	case s.outbid:
	case s.answered == s.answersNeeded():
		return Outcome{Receives, s.best.from, s.best.rank.priority(), s.best.Slots}
	case s.asked && s.best.from == s.self && (s.cleared >= s.answersNeeded() || s.want.To == 0):
		return Outcome{Sends, s.want.To, s.want.Priority, s.slots}
	}
	return Outcome{}
}
