package scr

// Priority is what a station contends with. The higher one wins.
type Priority uint8

// The priorities. The zero Priority does not contend.
const (
	Low Priority = iota + 1
	Normal
	High
	Highest
	Broadcast
	// Reserving asks for a round that a stream may then hold.
	Reserving
	// VariableRate carries a stream's bursts. It is open to stations that hold a
	// round, and means Reserving to the others.
	VariableRate
	// ConstantRate defends a round that is held. A Station takes it up by itself.
	ConstantRate
)

func (p Priority) forStream() bool { return p >= Reserving }

// Urgencies is the number of steps that order the contenders of one priority.
const Urgencies = 16

// A rank is a priority and an urgency within it.
type rank uint8

func rankOf(p Priority, urgency int) rank {
	return rank(int(p)*Urgencies + min(max(urgency, 0), Urgencies-1))
}

func (r rank) priority() Priority { return Priority(r / Urgencies) }
