package scenario

import (
	"cmp"
	"time"

	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// Kind is a pattern of traffic.
type Kind string

// The kinds of traffic.
const (
	Call       Kind = "call"       // steady both ways; G.711 by default
	Steady     Kind = "steady"     // evenly spaced packets
	Poisson    Kind = "poisson"    // packets at random moments
	Saturating Kind = "saturating" // steady, by default at the radio's whole rate
	Download   Kind = "download"   // as much as TCP would take
	Multicast  Kind = "multicast"  // steady, to the members of a group
)

const (
	defaultPacketSize = 1200
	firstPort         = 5004
	// portStep leaves the odd ports out, as RTP does.
	portStep = 2
)

// A Flow is traffic between two nodes, or Count such flows.
type Flow struct {
	// Name is the Kind if empty.
	Name     string
	Kind     Kind
	From, To Number
	// Members listen to a Multicast, with RandomMembers more that each run draws.
	// The copies of a Flow are sources of one group.
	Members       []Number
	RandomMembers int
	// Count is 1 if zero. Copy i starts at Start + i×Every, and draws its own
	// ends where they are Anyone.
	Count        int
	Start, Every time.Duration
	// For counts from the first packet. Zero lasts to the end.
	For time.Duration

	// Rate counts IP bytes, and PacketSize is that of each IP packet.
	Rate       unit.Rate
	PacketSize int
	DSCP       uint8
	// Port is that of the first copy, and each further one adds 2. If zero, a
	// free one is taken.
	Port uint16

	// Reserve, if set, has the source ask first, and send once it is admitted.
	Reserve *Reservation
}

// A Reservation holds the terms that do not follow from the traffic.
type Reservation struct {
	// Rate is the Flow's if zero.
	Rate     unit.Rate
	MaxDelay time.Duration
	Priority uint8
	// SendIfRefused sends as best effort after a refusal.
	SendIfRefused bool
	// SendAtOnce neither waits for the answer nor heeds it.
	SendAtOnce bool
}

func (f Flow) name() string { return cmp.Or(f.Name, string(f.Kind)) }

func (f Flow) copies() int { return cmp.Or(f.Count, 1) }

func (f Flow) startOf(i int) time.Duration { return f.Start + time.Duration(i)*f.Every }

// traffic returns one direction of a flow that is no download, without its port.
func (s *Scenario) traffic(f Flow) sim.Traffic {
	t := sim.Traffic{Size: defaultPacketSize, Poisson: f.Kind == Poisson}
	switch f.Kind {
	case Call:
		t = sim.Call(0)
	case Saturating:
		t.Rate = s.Radio.WithDefaults().Rate
	}
	t.Rate, t.Size, t.DSCP = cmp.Or(f.Rate, t.Rate), cmp.Or(f.PacketSize, t.Size), f.DSCP
	return t
}

// ports returns the port of each copy of each flow.
func (s *Scenario) ports() [][]uint16 {
	ports, taken := make([][]uint16, len(s.Flows)), map[uint16]bool{}
	for i, f := range s.Flows {
		for n := 0; f.Port != 0 && n < f.copies(); n++ {
			port := f.Port + uint16(n*portStep)
			ports[i], taken[port] = append(ports[i], port), true
		}
	}
	next := uint16(firstPort)
	for i, f := range s.Flows {
		for ; len(ports[i]) < f.copies(); next += portStep {
			if !taken[next] {
				ports[i] = append(ports[i], next)
			}
		}
	}
	return ports
}
