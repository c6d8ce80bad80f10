package scr

import "github.com/meshd/meshd/pkg/slots"

// A Plan is the signalling slots that open a round. Neighbours must agree on it.
type Plan struct {
	// Phases has one slot for each resolution phase.
	Phases slots.Signalling
	// Echoed takes their place when echoing is invoked, with two slots for each
	// phase. If it is empty, echoing never is.
	Echoed slots.Signalling
	// Framed is set where a signal is a frame. It then states its sender's rank,
	// and the priority phase takes one slot. Otherwise it is bare energy, and
	// means what its slot means.
	Framed bool
	// BriefEcho has a station invoke echoing as in the paper: after three failed
	// handshakes with one receiver, and only until one succeeds.
	BriefEcho bool
}

// The slots of the priority phase on a radio that senses energy. Low has none.
const (
	constantSlot = iota
	cooperativeSlot
	variableSlot
	reservingSlot
	broadcastSlot
	highestSlot
	highSlot
	normalSlot
	invokeSlot
)

// slotPriority is what energy in each of those slots stands for.
var slotPriority = [invokeSlot]Priority{
	constantSlot: ConstantRate, cooperativeSlot: ConstantRate, variableSlot: VariableRate, reservingSlot: Reserving,
	broadcastSlot: Broadcast, highestSlot: Highest, highSlot: High, normalSlot: Normal,
}

// NewPlan designs so many resolution phases for so many contenders, and echoed
// phases that fit the same slots.
func NewPlan(phases, contenders int, framed bool) (Plan, error) {
	// Only the neighbours of one receiver block each other, and they are few.
	const blockers = 4
	plain, err := slots.DesignSignalling(phases, contenders)
	if err != nil || phases < 2 {
		return Plan{Phases: plain, Framed: framed}, err
	}
	echoed, err := slots.DesignSignalling(phases/2, blockers)
	return Plan{Phases: plain, Echoed: echoed, Framed: framed}, err
}

func (p *Plan) firstPhase() int {
	if p.Framed {
		return 1
	}
	return invokeSlot + 1
}

// RequestSlot returns the slot in which the survivors ask to send (RTS).
func (p *Plan) RequestSlot() int { return p.firstPhase() + len(p.Phases) }

// AnswerSlot returns the slot in which receivers clear them to (CTS).
func (p *Plan) AnswerSlot() int { return p.RequestSlot() + 1 }

// LastSlot returns the slot with which the signalling ends. Frames that overlap can
// go unnoticed, so a framed handshake is made twice. Few links are left for the
// second, and they seldom miss each other again.
func (p *Plan) LastSlot() int {
	if p.Framed {
		return p.AnswerSlot() + 2
	}
	return p.AnswerSlot()
}

// Answers reports whether a slot is one for answers.
func (p *Plan) Answers(slot int) bool { return slot == p.AnswerSlot() || slot == p.LastSlot() }
