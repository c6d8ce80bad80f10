package meshtime

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// The quickest frame of each bucket is kept, for so many buckets.
	bucketLength = 400 * time.Millisecond
	bucketCount  = 48

	// maxDrift is the most that two crystals are believed to differ by.
	maxDrift = 200e-6
	// Over a span of trustSpan, half of the measured drift is believed. Over
	// shorter ones, jitter would pass for drift.
	trustSpan = 2 * time.Second
)

// A sample is one frame's lag: this node's clock at its arrival, less the
// sender's at its departure.
type sample struct {
	at  unit.Instant
	lag time.Duration
}

// An envelope is the line under a neighbour's samples. Backoff and queueing
// only ever add to a lag, so the line follows the two clocks and not the load.
type envelope struct {
	samples []sample
	bucket  unit.Instant // when the last sample's bucket began
	base    sample       // a point on the line
	drift   float64      // its slope
}

func (e *envelope) add(s sample) {
	last := len(e.samples) - 1
	switch {
	case last < 0 || s.at.Sub(e.bucket) >= bucketLength:
		e.samples = append(e.samples[max(0, last+2-bucketCount):], s)
		e.bucket = s.at
	case s.lag < e.samples[last].lag:
		e.samples[last] = s
	}
	span, trust := e.span().Seconds(), trustSpan.Seconds()
	e.drift = min(max(e.slope(), -maxDrift), maxDrift) * span * span / (span*span + trust*trust)
	e.base = s
	for _, p := range e.samples {
		if p.lag < e.lag(p.at) {
			e.base = p
		}
	}
}

// lag returns the lag that the quickest frame would have at a moment.
func (e *envelope) lag(at unit.Instant) time.Duration {
	return e.base.lag + time.Duration(float64(at.Sub(e.base.at))*e.drift)
}

func (e *envelope) span() time.Duration {
	return e.samples[len(e.samples)-1].at.Sub(e.samples[0].at)
}

// slope returns that of the lower convex hull in the middle of the span: of
// all lines under the samples, that edge is the closest to them.
func (e *envelope) slope() float64 {
	between := func(a, b sample) float64 { return float64(b.lag-a.lag) / float64(max(b.at-a.at, 1)) }
	hull := make([]sample, 0, bucketCount)
	for _, s := range e.samples {
		for n := len(hull); n >= 2 && between(hull[n-2], hull[n-1]) >= between(hull[n-1], s); n-- {
			hull = hull[:n-1]
		}
		hull = append(hull, s)
	}
	middle := e.samples[0].at.Add(e.span() / 2)
	for i := 1; i < len(hull); i++ {
		if hull[i].at >= middle {
			return between(hull[i-1], hull[i])
		}
	}
	return 0
}
