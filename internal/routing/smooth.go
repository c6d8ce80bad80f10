package routing

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// An average follows a quantity that keeps the value of its last sample.
type average struct {
	mean, sample float64
	// start is when the mean was last set, and at when it was last updated.
	start, at unit.Instant
}

func newAverage(now unit.Instant, sample float64) average {
	return average{mean: sample, sample: sample, start: now, at: now}
}

// add forgets with the time constant span; sooner while the average is young,
// so that its first sample does not rule it.
func (a *average) add(now unit.Instant, sample float64, span time.Duration) {
	span = min(span, now.Sub(a.start)+time.Second)
	a.mean += (a.sample - a.mean) * (1 - math.Exp(-float64(now.Sub(a.at))/float64(span)))
	a.sample, a.at = sample, now
}

// settled reports whether the mean is within slack of where it is heading.
func (a *average) settled(slack float64) bool { return math.Abs(a.mean-a.sample) <= slack }

const (
	loadSpan = 2 * time.Second
	// A load must grow or shrink by loadFactor, and by its gauge's step, to count.
	loadFactor = 2
	// A fall must last for the hold, which grows by holdGrowth each time that
	// the load comes back within relapseTime.
	minHold     = 20 * time.Second
	maxHold     = 10 * time.Minute
	holdGrowth  = 4
	relapseTime = time.Minute
)

// A damper steadies a reading that routing itself moves: traffic leaves a
// loaded path, which then looks idle and draws the traffic back. A rise shows
// within seconds, and a fall the later the more often it has proved false.
type damper struct {
	average
	level float64
	hold  time.Duration
	// matched is when the load was last near the level; relapse is until when
	// a rise counts as undoing the last fall.
	matched, relapse unit.Instant
}

func newDamper(now unit.Instant) damper {
	return damper{average: newAverage(now, 0), hold: minHold, matched: now, relapse: now}
}

// update takes a sample and reports whether the level may yet change without
// another. step is the smallest change that matters.
func (d *damper) update(now unit.Instant, sample, step float64) (moving bool) {
	d.add(now, sample, loadSpan)
	risen, fallen := d.mean > d.level*loadFactor+step, d.mean*loadFactor < d.level
	switch lasted := now.Sub(d.matched); {
	case risen && lasted >= loadSpan:
		d.rise(now)
	case fallen && lasted >= d.hold:
		d.fall(now, step)
	case !risen && !fallen:
		d.matched = now
	}
	return risen || fallen || !d.settled(step/10)
}

func (d *damper) rise(now unit.Instant) {
	if now < d.relapse {
		d.hold = min(d.hold*holdGrowth, maxHold)
	} else if now.Sub(d.relapse) > 2*maxHold {
		d.hold = minHold
	}
	d.level, d.matched, d.relapse = d.mean, now, now
}

func (d *damper) fall(now unit.Instant, step float64) {
	d.level, d.matched, d.relapse = d.mean, now, now.Add(relapseTime)
	if d.level < step/loadFactor {
		d.level = 0
	}
}
