package nodestate

import (
	"math"
	"time"
)

// A Propagation is a node's radio and its map of the surroundings. Over d
// metres a signal loses FirstMetre + 10·n·log₁₀ d decibels, where the exponent
// n depends on the direction.
type Propagation struct {
	// TxPower is what the node sends with and Sensitivity the weakest signal
	// that it can use, in dBm.
	TxPower, Sensitivity int
	// FirstMetre is the loss at one metre, in dB.
	FirstMetre int
	// Exponents divides the compass into equal sectors, clockwise from north.
	// If it is empty, the node has no map.
	Exponents []float64
}

// Sector returns which of n equal sectors, clockwise from north, v points into.
func (v Vector) Sector(n int) int {
	turn := math.Atan2(v.East, v.North) / (2 * math.Pi)
	return int((turn+1)*float64(n)) % n
}

func (p *Propagation) loss(way Vector) float64 {
	if len(p.Exponents) == 0 {
		return 0
	}
	return float64(p.FirstMetre) + 10*p.Exponents[way.Sector(len(p.Exponents))]*math.Log10(max(way.Len(), 1))
}

// A Site is a radio at a place.
type Site struct {
	Fix   Fix
	Radio *Propagation
}

// PathLoss predicts the loss between two sites in dB, by the map of the end
// that expects more. It fails unless one end has a map and their positions can
// be compared.
func PathLoss(a, b Site) (float64, bool) {
	way, ok := a.Fix.Position.To(b.Fix.Position)
	if !ok || len(a.Radio.Exponents)+len(b.Radio.Exponents) == 0 {
		return 0, false
	}
	return max(a.Radio.loss(way), b.Radio.loss(Vector{-way.East, -way.North})), true
}

// budget is the most loss at which a link works both ways.
func budget(a, b *Propagation) float64 {
	return float64(min(a.TxPower-b.Sensitivity, b.TxPower-a.Sensitivity))
}

// An Outlook says how long one end expects a link to last.
type Outlook uint8

// The outlooks, from best to worst.
const (
	Lasting  Outlook = iota // no break is in sight
	Waning                  // it breaks within a minute
	Ending                  // within 15 seconds
	Breaking                // within 3 seconds
)

// String returns the outlook's name in lower case.
func (o Outlook) String() string {
	if o > Breaking {
		return "unknown"
	}
	return [...]string{"lasting", "waning", "ending", "breaking"}[o]
}

var horizons = [...]time.Duration{Waning: time.Minute, Ending: 15 * time.Second, Breaking: 3 * time.Second}

// refutingLoss is how far beyond its budget, in dB, the maps must put a working
// link before they count as wrong about it.
const refutingLoss = 6

// Forecast says when the courses of its ends will break a link that works now.
// signal is what a measures from b in dBm, or zero. A measurement overrides the
// maps, which then give only the trend.
func Forecast(a, b Site, signal int) Outlook {
	predicted, ok := PathLoss(a, b)
	if !ok {
		return Lasting
	}
	loss, limit := predicted, budget(a.Radio, b.Radio)
	if signal != 0 {
		loss = float64(b.Radio.TxPower - signal)
	} else if loss > limit+refutingLoss {
		return Lasting
	}
	for o := Breaking; o > Lasting; o-- {
		later, _ := PathLoss(Site{a.Fix.After(horizons[o]), a.Radio}, Site{b.Fix.After(horizons[o]), b.Radio})
		// Ends that keep their distance keep their link, however weak it is.
		if growth := later - predicted; growth > noGrowth && loss+growth > limit {
			return o
		}
	}
	return Lasting
}

// noGrowth is a change in loss, in dB, that rounding of the courses explains.
const noGrowth = 0.1
