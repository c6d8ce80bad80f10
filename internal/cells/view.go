package cells

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/slots"
)

// Turns returns this radio's coming turns.
func (t *Table) Turns() forward.Turns { return *t.turns }

// Calm reports whether no radio in reach has a virtual ID in use. No lots are then
// drawn, and light traffic may go at once.
func (t *Table) Calm() bool {
	resting := t.own.ids == 0 || slices.ContainsFunc(t.former, func(f formerSeat) bool { return f.ids == 0 })
	return resting && !slices.ContainsFunc(t.rivals, func(r entry) bool { return r.ids > 0 })
}

func (t *Table) crowded() bool { return len(t.peers) > crowd || len(t.rivals) > 2*crowd }

// Placed reports whether the radio's cell follows from a position.
func (t *Table) Placed() bool { return t.home.placed }

// Link returns a link's slots, given those that the reservations leave it.
func (t *Table) Link(l forward.Link) forward.Link {
	// In a crowd, turns at least bound what a link that is out of sync sends.
	if l.Unscheduled && (!t.crowded() || !t.admitted) {
		return l
	}
	if l.Open = l.Free; !t.Calm() {
		l.Free = slots.Set{}
	}
	return l
}

// Lag returns how long a message on a Link and its answer may have to wait for
// their senders' turns or the control phase.
func (t *Table) Lag(to End, l forward.Link) (lag time.Duration) {
	if 4*l.Free.Len() >= t.timing.Slots {
		return 0
	}
	wait := func(sender End, windows slots.Set) time.Duration {
		contending := time.Duration(max(2*len(t.peers), roundFrames)) * t.timing.Frame()
		switch {
		case !windows.Empty():
			return 0
		case t.crowded(): // other signalling fills the first turns
			return contending
		}
		return min(t.longestWait(sender, l.Open), contending)
	}
	return wait(t.own.end, l.Send) + wait(to, l.Receive)
}

// Paint marks the turns of a recent frame in a picture of the reservations.
func (t *Table) Paint(picture []api.Slot) {
	calm := t.Calm()
	for i := range picture {
		switch s := &picture[i]; {
		case s.State != api.SlotFree:
		case t.turns.In(t.turns.First, t.timing).Has(i):
			s.State = api.SlotTurn
		case !calm:
			s.State = api.SlotBlocked
		}
	}
}

// Describe returns the radio's seat.
func (t *Table) Describe() *api.Cell {
	return &api.Cell{
		Number: int(t.own.cell.number()) + 1, Rank: int(t.own.rank) + 1, Members: int(t.own.members),
		VirtualIDs: int(t.own.ids), Placed: t.home.placed,
	}
}
