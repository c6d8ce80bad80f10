package neighbor

import (
	"math"
	"slices"
)

const (
	// pingWeight is that of one ping in the share that is lost.
	pingWeight = 1.0 / 64
	// longestRun bounds the losses that one outage counts as.
	longestRun = 4
)

// answers follows the share of pings that get none. An answer that is only late
// counts as one. The zero value has lost nothing.
type answers struct {
	lost float64
	// awaited has the stamps of the latest pings, oldest first.
	awaited []uint32
}

func (a *answers) expect(stamp uint32) {
	if len(a.awaited) > longestRun {
		a.awaited = slices.Delete(a.awaited, 0, 1)
	}
	a.awaited = append(a.awaited, stamp)
}

// take counts the ping with a stamp as answered, and those before it as lost.
func (a *answers) take(stamp uint32) {
	if skipped := slices.Index(a.awaited, stamp); skipped >= 0 {
		a.lost = (1 - (1-a.lost)*math.Pow(1-pingWeight, float64(skipped))) * (1 - pingWeight)
		a.awaited = slices.Delete(a.awaited, 0, skipped+1)
	}
}

// delivery returns the share of unicast frames that cross, if both directions lose alike.
func (a *answers) delivery() float64 { return math.Sqrt(1 - a.lost) }

// appendLost adds the share to a ping, unless it is too small to tell.
func (a *answers) appendLost(ping []byte) []byte {
	if share := byte(a.lost * math.MaxUint8); share > 0 {
		return append(ping, share)
	}
	return ping
}

// adopt takes the other end's share, which follows the stamp of its ping, in
// place of one ping of this end's. That end may have seen less of the link so far.
func (a *answers) adopt(rest []byte) {
	if a.lost -= pingWeight * a.lost; len(rest) > 0 {
		a.lost += pingWeight * float64(rest[0]) / math.MaxUint8
	}
}
