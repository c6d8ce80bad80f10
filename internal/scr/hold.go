package scr

// A hold is a stream's claim to one round. Each use renews it for the same round
// of the next frame, so a round that goes unused once is lost.
type hold struct {
	number int64
	Outcome
}

// holds has an entry for each round of the frame.
type holds []hold

func (hs holds) of(number int64) *hold { return &hs[number%int64(len(hs))] }

func (hs holds) record(number int64, o Outcome) {
	if o.Priority == Reserving || o.Priority == ConstantRate {
		*hs.of(number) = hold{number + int64(len(hs)), o}
	}
}

func (hs holds) receives(number int64) bool {
	h := hs.of(number)
	return h.number == number && h.Role == Receives
}

// entitle returns the priority that a want may contend with.
func (hs holds) entitle(number int64, want Want) Priority {
	if !want.Priority.forStream() {
		return want.Priority
	}
	priority := Reserving
	if want.Booked {
		priority = want.Priority
	}
	for _, h := range hs {
		switch {
		case h.Role != Sends || h.Peer != want.To:
		case h.number == number:
			return ConstantRate
		case h.number > number && want.Priority == VariableRate:
			priority = VariableRate
		}
	}
	return priority
}
