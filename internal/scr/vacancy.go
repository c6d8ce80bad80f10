package scr

import (
	"math"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

// A Vacancy says that reserved slots of the current round will go unused. It
// lapses with the round, and one that is lost only leaves the slots idle.
type Vacancy struct {
	Kind VacancyKind
	// Peer is the other end of the speaker's link.
	Peer nodestate.ID
	slots.Run
}

// VacancyKind is who speaks of a Vacancy.
type VacancyKind uint8

// The kinds, in the order in which they are sent.
const (
	// Released comes from the sender that has reserved the slots.
	Released VacancyKind = iota
	// Seconded comes from its receiver, for the radios that only this one reaches.
	Seconded
	// Offered comes from the receiver of a won round, once nobody near it needs the slots.
	Offered
)

// vacancySlot marks the signals that carry a Vacancy. No plan has such a slot.
const vacancySlot = math.MaxUint8

// Signal returns the signal that announces v in a round.
func (v Vacancy) Signal(round int64) Signal {
	return Signal{round: uint8(round), slot: vacancySlot, flags: flags(v.Kind), To: v.Peer, Slots: uint8(v.Start), ticket: uint8(v.End)}
}

// Vacancy returns the vacancy that a signal announces in a round, if any.
func (s Signal) Vacancy(round int64) (Vacancy, bool) {
	v := Vacancy{VacancyKind(s.flags), s.To, slots.Run{Start: int(s.Slots), End: int(s.ticket)}}
	return v, s.slot == vacancySlot && s.round == uint8(round) && v.Start < v.End && v.End <= slots.MaxSlots
}
