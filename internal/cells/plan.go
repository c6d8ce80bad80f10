package cells

import (
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/slots"
)

const (
	// A turn then holds two full frames at 6 Mb/s. Shorter ones lose more to guards.
	turnsInFrame = 8
	// roundFrames is how long it takes at most for every cell to have a turn.
	roundFrames = (numbers + turnsInFrame - 1) / turnsInFrame
	// A plan is renewed when half of it is over, so a late control plane costs no turn.
	planFrames = 24
)

// plan works out this radio's turns from the frame that starts at first.
func (t *Table) plan(first slots.Time) *forward.Turns {
	plan := &forward.Turns{First: first, Frames: make([]slots.Set, planFrames)}
	if t.winners = t.winners[:0]; !t.admitted {
		return plan
	}
	turn := uint64(first.Sub(0)/t.timing.Frame()) * turnsInFrame
	for f := range plan.Frames {
		for i := range turnsInFrame {
			winner := t.winner(turn)
			if t.winners = append(t.winners, winner); winner == t.own.end {
				plan.Frames[f] = plan.Frames[f].Union(t.turnSlots(i))
			}
			turn++
		}
	}
	return plan
}

// turnSlots returns the slots of a frame's i-th turn.
func (t *Table) turnSlots(i int) slots.Set {
	edge := func(i int) int { return t.timing.Control + i*(t.timing.Slots-t.timing.Control)/turnsInFrame }
	return slots.Span(edge(i), edge(i+1))
}

// winner returns the radio in reach with the best claim to a turn, if any has one.
// This radio goes by the weakest of the seats that others may believe it to have,
// so no two radios in reach both win while news of a change is on its way.
func (t *Table) winner(turn uint64) (winner End) {
	best := t.own.claim(turn)
	for _, f := range t.former {
		best = min(best, f.claim(turn))
	}
	if best > 0 {
		winner = t.own.end
	}
	for _, rival := range t.rivals {
		if c := rival.claim(turn); c > 0 && c >= best {
			best, winner = c, rival.end
		}
	}
	return winner
}

// longestWait returns the most that a radio waits for a turn in open, in the plan.
func (t *Table) longestWait(radio End, open slots.Set) time.Duration {
	longest, last := 0, -1
	for i, winner := range t.winners {
		// A sliver of a turn would not hold a frame.
		if winner == radio && t.turnSlots(i%turnsInFrame).Intersect(open).Len() > 1 {
			longest, last = max(longest, i-last), i
		}
	}
	return time.Duration(max(longest, planFrames*turnsInFrame-last)) * t.timing.Frame() / turnsInFrame
}
