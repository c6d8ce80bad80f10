package sim

import (
	"fmt"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
)

// A SlotUse is one node's word that a link has a slot for a flow.
type SlotUse struct {
	Slot           int
	From, To, Flow string
	State          api.SlotState
}

// SlotUses lists the reserved and held slots of a running host's first radio.
func (h *Host) SlotUses() (uses []SlotUse) {
	for _, s := range h.Node.Slots()[0].Slots {
		if s.State == api.SlotReserved || s.State == api.SlotHeld {
			uses = append(uses, SlotUse{s.Index, s.From, s.To, s.Flow, s.State})
		}
	}
	return uses
}

// SlotUses lists those of all hosts, so each slot once for each end that has it.
func (w *World) SlotUses() (uses []SlotUse) {
	for _, h := range w.Hosts {
		uses = append(uses, h.SlotUses()...)
	}
	return uses
}

// Conflict returns an error if two links that disturb each other have one slot.
// It goes by who truly hears whom, which no node knows.
func (w *World) Conflict(uses []SlotUse) error {
	stations := make(map[string]radio.StationID, len(w.Hosts))
	for _, h := range w.Hosts {
		stations[h.Config.Name] = h.Station
	}
	near := func(x, y string) bool {
		return x == y || slices.ContainsFunc(w.Air.Neighbors(stations[x]), func(n radio.Neighbor) bool { return n.ID == stations[y] })
	}
	for i, u := range uses {
		for _, v := range uses[:i] {
			if u.Slot == v.Slot && (u.From != v.From || u.To != v.To) &&
				(near(u.From, v.From) || near(u.From, v.To) || near(u.To, v.From) || near(u.To, v.To)) {
				return fmt.Errorf("%v conflicts with %v", u, v)
			}
		}
	}
	return nil
}
