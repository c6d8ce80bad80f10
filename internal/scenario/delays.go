package scenario

import (
	"encoding/json"
	"math"
	"slices"
	"strconv"
	"time"
)

// Millis is a time.Duration that JSON shows in milliseconds.
type Millis time.Duration

// Float returns the number of milliseconds.
func (m Millis) Float() float64 { return float64(m) / float64(time.Millisecond) }

// MarshalJSON rounds to a microsecond.
func (m Millis) MarshalJSON() ([]byte, error) {
	return strconv.AppendFloat(nil, Millis(time.Duration(m).Round(time.Microsecond)).Float(), 'f', -1, 64), nil
}

// Delays is a distribution: the delay of each packet, the shortest first.
type Delays []time.Duration

// NewDelays pools some lists of delays.
func NewDelays(lists ...[]time.Duration) Delays {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return all
}

// Quantile returns the least delay that a share of the packets kept to; zero if there are none.
func (d Delays) Quantile(share float64) Millis {
	if len(d) == 0 {
		return 0
	}
	return Millis(d[max(int(math.Ceil(share*float64(len(d))))-1, 0)])
}

// Mean is zero if there are no packets.
func (d Delays) Mean() Millis {
	var sum time.Duration
	for _, delay := range d {
		sum += delay
	}
	return Millis(sum) / Millis(max(len(d), 1))
}

// MarshalJSON gives a summary.
func (d Delays) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Min  Millis `json:"min"`
		Mean Millis `json:"mean"`
		P50  Millis `json:"p50"`
		P90  Millis `json:"p90"`
		P99  Millis `json:"p99"`
		Max  Millis `json:"max"`
	}{d.Quantile(0), d.Mean(), d.Quantile(0.5), d.Quantile(0.9), d.Quantile(0.99), d.Quantile(1)})
}
