package unit

import "time"

// A Rate is a speed in bits a second.
type Rate int64

// The multiples are decimal, as in tc.
const (
	Bit  Rate = 1
	Kbit      = 1000 * Bit
	Mbit      = 1000 * Kbit
	Gbit      = 1000 * Mbit
)

// TimeFor returns how long n bytes take at a positive rate r.
func (r Rate) TimeFor(n int) time.Duration {
	return time.Duration(float64(n) * 8 * float64(time.Second) / float64(r))
}

// BytesIn returns how many whole bytes pass in d.
func (r Rate) BytesIn(d time.Duration) int {
	return int(float64(r) * float64(d) / (8 * float64(time.Second)))
}
