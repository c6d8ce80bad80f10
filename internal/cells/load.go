package cells

import (
	"math"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A virtual ID stands for one part in idsInChannel of the radio's rate.
	idsInChannel = 100
	mostIDs      = 48
	// Traffic is averaged over smoothing. A backlog counts as the rate that would
	// clear it in drainTime.
	smoothing = 800 * time.Millisecond
	drainTime = 500 * time.Millisecond
	// Each change is news for three hops, so small and quick ones are left out.
	leastChange = 0.3
	leastIDs    = 0.9
	changeGap   = 400 * time.Millisecond
	// restAfter is how long a radio keeps its last ID without traffic.
	restAfter = time.Second
)

// load turns a radio's best effort into virtual IDs. With IDs in proportion to
// traffic, a relay of two transfers gets twice the turns of a relay of one.
type load struct {
	ids uint8
	// wanted is the traffic in bytes a second, as of reported.
	wanted                  float64
	reported, used, changed unit.Instant
	// starved is set once free slots have not been enough.
	starved bool
}

func (l *load) at(now unit.Instant) float64 {
	return l.wanted * math.Exp(-float64(now.Sub(l.reported))/float64(smoothing))
}

// add takes one link's report, of which there is one a frame.
func (l *load) add(now unit.Instant, a forward.Activity, frame time.Duration) {
	bytes := float64(a.Offered) + float64(a.Backlog)*float64(frame)/float64(drainTime)
	l.wanted, l.reported = l.at(now)+bytes/smoothing.Seconds(), now
	if bytes > 0 {
		l.used = now
	}
	l.starved = l.starved || a.Starved
}

// insist asks for a virtual ID, with or without best effort.
func (l *load) insist(now unit.Instant) { l.starved, l.used = true, now }

// review returns the number of IDs to have now, of which a flow needs haste.
func (l *load) review(now unit.Instant, rate unit.Rate, haste float64) uint8 {
	if l.starved = l.starved && now.Sub(l.used) < restAfter; !l.starved && haste == 0 {
		l.ids = 0
		return 0
	}
	have := float64(l.ids)
	want := min(max(l.at(now)*idsInChannel/float64(rate.BytesIn(time.Second)), 1, haste), mostIDs)
	if l.ids == 0 || now.Sub(l.changed) >= changeGap && math.Abs(want-have) >= max(leastChange*have, leastIDs) {
		l.ids, l.changed = uint8(math.Round(want)), now
	}
	return l.ids
}
