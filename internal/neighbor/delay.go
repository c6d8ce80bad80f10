package neighbor

import "time"

// forgetting is the weight that a new sample takes from all earlier ones.
const forgetting = 8

// A Delay follows a link's one-way delay with exponential forgetting.
type Delay struct {
	Mean time.Duration
	// Spread is the mean distance of a sample from Mean.
	Spread time.Duration
}

// Add takes a round trip, of which each way is taken to be half.
func (d *Delay) Add(roundTrip time.Duration) {
	sample := roundTrip / 2
	if d.Mean == 0 {
		d.Mean = sample
	}
	d.Spread += ((sample - d.Mean).Abs() - d.Spread) / forgetting
	d.Mean += (sample - d.Mean) / forgetting
}

// High returns a delay that few packets exceed.
func (d Delay) High() time.Duration { return d.Mean + 2*d.Spread }
