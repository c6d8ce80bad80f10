package meshctl

import (
	"fmt"
	"slices"

	"github.com/meshd/meshd/internal/api"
)

// A probe is what came of one of ping's requests.
type probe struct {
	api.Echo
	// Error says why the probe could not be sent.
	Error string `json:"error,omitempty"`
}

func (p probe) String() string {
	switch {
	case p.Error != "":
		return "not sent: " + p.Error
	case p.From == "":
		return "no answer"
	case !p.Reached:
		return fmt.Sprintf("got only to %s, %s away", p.From, hopsText(p.Hops))
	}
	return fmt.Sprintf("%s, %s, %s", p.From, hopsText(p.Hops), millisText(p.RTTMS))
}

// pingSummary is the answer of the ping command.
type pingSummary struct {
	Node     string      `json:"node"`
	Sent     int         `json:"sent"`
	Received int         `json:"received"`
	Loss     float64     `json:"loss"`
	RTT      *roundTrips `json:"rtt_ms,omitempty"`
	Probes   []probe     `json:"probes"`
}

// roundTrips is in milliseconds.
type roundTrips struct {
	Min  float64 `json:"min"`
	Mean float64 `json:"mean"`
	Max  float64 `json:"max"`
}

// summarize needs at least one probe.
func summarize(node string, probes []probe) pingSummary {
	var times []float64
	var total float64
	for _, p := range probes {
		if p.Reached {
			times = append(times, p.RTTMS)
			total += p.RTTMS
		}
	}
	s := pingSummary{Node: node, Sent: len(probes), Received: len(times), Probes: probes}
	s.Loss = float64(s.Sent-s.Received) / float64(s.Sent)
	if len(times) > 0 {
		s.RTT = &roundTrips{Min: slices.Min(times), Mean: total / float64(len(times)), Max: slices.Max(times)}
	}
	return s
}

func formatPingSummary(s pingSummary) string {
	text := fmt.Sprintf("\n%d sent, %d answered, %s lost\n", s.Sent, s.Received, lossText(s.Loss))
	if s.RTT != nil {
		text += fmt.Sprintf("Round trip: min %s, mean %s, max %s\n", millisText(s.RTT.Min), millisText(s.RTT.Mean), millisText(s.RTT.Max))
	}
	return text
}
