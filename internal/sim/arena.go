package sim

import (
	"math"
	"math/rand/v2"
	"slices"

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
	// Radio gives the range and the torus.
	Radio radio.Config
	// Exponent, unless zero, makes the radio spread-spectrum, with that path loss exponent.
	Exponent float64
}

// An Arena runs the daemon's signalling on an ideal radio: clocks agree, and any
// number of signals in range is sensed as energy. A frame is decoded if it is alone
// on the channel that a station listens to or, on a spread-spectrum radio, if it
// outweighs the noise and all other frames together. Station i has the ID i+1.
type Arena struct {
	plan     scr.Plan
	stations []*arenaStation
	round    int64
	// senders holds those of the current slot.
	senders []*arenaStation
}

type arenaStation struct {
	*scr.Station
	id        nodestate.ID
	neighbors []*arenaStation
	code      int
	// power has each station's signal here as a multiple of the noise, if the radio is spread-spectrum.
	power []float64
	// survived is set if the last round's signals left it to make a request.
	survived bool

	// What it does in the current slot, and on which channel.
	sending bool
	sensed  bool
	signal  scr.Signal
	channel int
}

const sharedChannel = 0

// These power ratios are 10 dB each. The first two are those of Stine and de Veciana.
const (
	// edgeSignal is a signal over the noise at the end of the range.
	edgeSignal     = 10
	processingGain = 10
	// decodable is what 802.11's 1 Mb/s waveform needs after that gain, for about one bit error in 40,000.
	decodable = 10
)

// NewArena puts a station at each position. Each takes the receive channel that
// is least used within two hops.
func NewArena(o ArenaOptions, positions []radio.Position) *Arena {
	a, random := &Arena{plan: o.Plan}, rand.New(rand.NewPCG(o.Seed, 1))
	for i := range positions {
		id := nodestate.ID(i + 1)
		s := &arenaStation{Station: scr.NewStation(id, &a.plan, max(o.Rounds, 1), random), id: id}
		a.stations = append(a.stations, s)
	}
	for i, s := range a.stations {
		for j, other := range a.stations {
			ranges := math.Hypot(o.Radio.Torus.Offset(positions[i], positions[j])) / o.Radio.WithDefaults().Range
			if ranges <= 1 && i != j {
				s.neighbors = append(s.neighbors, other)
			}
			if o.Exponent != 0 {
				s.power = append(s.power, edgeSignal*math.Pow(ranges, -o.Exponent))
			}
		}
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
		a.sense(slot)
	}
	for i, s := range a.stations {
		s.survived = s.Contending()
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
		a.decode()
	}
	outcomes = make([]scr.Outcome, len(a.stations))
	for i, s := range a.stations {
		outcomes[i] = s.Outcome()
	}
	return outcomes, survivors
}

func (a *Arena) speak(slot int) {
	a.senders = a.senders[:0]
	for _, s := range a.stations {
		s.sensed = false
		if s.signal, s.sending = s.Speak(slot); s.sending {
			a.senders = append(a.senders, s)
		}
	}
}

func (a *Arena) sense(slot int) {
	for _, from := range a.senders {
		for _, s := range from.neighbors {
			if !s.sending && !s.sensed {
				s.sensed = true
				s.Sense(slot)
			}
		}
	}
}

func (a *Arena) decode() {
	for _, from := range a.senders {
		for _, s := range from.neighbors {
			if !s.sending && from.channel == s.channel && a.prevails(from, s) {
				s.Hear(from.id, from.signal)
			}
		}
	}
}

// prevails reports whether a neighbour's frame survives the others of its slot.
func (a *Arena) prevails(from, at *arenaStation) bool {
	if at.power == nil {
		return len(a.senders) == 1 ||
			!slices.ContainsFunc(at.neighbors, func(s *arenaStation) bool { return s != from && s.sending && s.channel == at.channel })
	}
	noise := 1.0
	for _, s := range a.senders {
		if s != from {
			noise += at.power[s.id-1]
		}
	}
	return processingGain*at.power[from.id-1] >= decodable*noise
}
