package cells

import (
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
	if !t.admitted {
		return plan
	}
	turn := uint64(first.Sub(0)/t.timing.Frame()) * turnsInFrame
	edge := func(i int) int { return t.timing.Control + i*(t.timing.Slots-t.timing.Control)/turnsInFrame }
	for f := range plan.Frames {
		for i := range turnsInFrame {
			if t.wins(turn) {
				plan.Frames[f] = plan.Frames[f].Union(slots.Span(edge(i), edge(i+1)))
			}
			turn++
		}
	}
	return plan
}

// wins reports whether a turn is this radio's. It goes by the weakest of the seats
// that others may believe it to have, so no two radios in reach both win while
// news of a change is on its way.
func (t *Table) wins(turn uint64) bool {
	own := t.own.claim(turn)
	for _, f := range t.former {
		own = min(own, f.claim(turn))
	}
	if own == 0 {
		return false
	}
	for _, rival := range t.rivals {
		if rival.claim(turn) >= own {
			return false
		}
	}
	return true
}
