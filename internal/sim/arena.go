package sim

import (
	"math/rand/v2"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/pkg/nodestate"
)

// ArenaOptions describes an Arena.
type ArenaOptions struct {
	Seed uint64
	// Plan must not be Framed.
	Plan scr.Plan
	// Rounds is the number in a frame; one if zero.
	Rounds int
	// Codes is the number of receive channels beside the shared one. With none,
	// everything goes on the shared one.
	Codes int
	Radio radio.Config
}

// An Arena runs the daemon's signalling on an ideal radio: clocks agree, any
// number of signals is sensed as energy, and a frame is decoded if it is alone
// on the channel that a station listens to. Station i has the ID i+1.
type Arena struct {
	plan     scr.Plan
	stations []*arenaStation
	round    int64
}

type arenaStation struct {
	*scr.Station
	id        nodestate.ID
	neighbors []*arenaStation
	code      int

	// What it does in the current slot, and on which channel.
	sending bool
	signal  scr.Signal
	channel int
}

const sharedChannel = 0

// NewArena puts a station at each position. Each takes the receive channel that
// is least used within two hops.
func NewArena(o ArenaOptions, positions []radio.Position) *Arena {
	a, random := &Arena{plan: o.Plan}, rand.New(rand.NewPCG(o.Seed, 1))
	for i, at := range positions {
		id := nodestate.ID(i + 1)
		s := &arenaStation{Station: scr.NewStation(id, &a.plan, max(o.Rounds, 1), random), id: id}
		for j, other := range a.stations {
			if at.Within(o.Radio.WithDefaults().Range, positions[j]) {
				s.neighbors, other.neighbors = append(s.neighbors, other), append(other.neighbors, s)
			}
		}
		a.stations = append(a.stations, s)
	}
	if o.Codes > 0 {
		for _, s := range a.stations {
			s.chooseCode(o.Codes)
		}
	}
	return a
}

func (s *arenaStation) chooseCode(codes int) {
	uses := make([]int, codes+1)
	for _, near := range s.neighbors {
		uses[near.code]++
		for _, far := range near.neighbors {
			uses[far.code]++
		}
	}
	s.code = 1
	for code := 2; code <= codes; code++ {
		if uses[code] < uses[s.code] {
			s.code = code
		}
	}
}

// Round runs one round with a want for each station. It returns their outcomes,
// and how many stations survived the signals before the handshake.
func (a *Arena) Round(wants []scr.Want) (outcomes []scr.Outcome, survivors int) {
	for i, s := range a.stations {
		s.Begin(a.round, wants[i])
	}
	a.round++
	for slot := range a.plan.RequestSlot() {
		a.speak(slot)
		for _, s := range a.stations {
			if s.senses() {
				s.Sense(slot)
			}
		}
	}
	for i, s := range a.stations {
		// A link's request and answer both use its receiver's channel.
		switch s.channel = s.code; {
		case s.Contending() && wants[i].To != 0:
			survivors, s.channel = survivors+1, a.stations[wants[i].To-1].code
		case s.Contending():
			survivors, s.channel = survivors+1, sharedChannel
		case s.ExpectsBroadcast():
			s.channel = sharedChannel
		}
	}
	for slot := a.plan.RequestSlot(); slot <= a.plan.LastSlot(); slot++ {
		a.speak(slot)
		for _, s := range a.stations {
			s.decode()
		}
	}
	for _, s := range a.stations {
		outcomes = append(outcomes, s.Outcome())
	}
	return outcomes, survivors
}

func (a *Arena) speak(slot int) {
	for _, s := range a.stations {
		s.signal, s.sending = s.Speak(slot)
	}
}

func (s *arenaStation) senses() bool {
	for _, other := range s.neighbors {
		if other.sending {
			return !s.sending
		}
	}
	return false
}

func (s *arenaStation) decode() {
	var only *arenaStation
	for _, other := range s.neighbors {
		if !other.sending || other.channel != s.channel {
			continue
		}
		if only != nil {
			return
		}
		only = other
	}
	if only != nil && !s.sending {
		s.Hear(only.id, only.signal)
	}
}
