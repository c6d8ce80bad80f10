package routing

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// unknownRate stands in for the rate of a link that has none.
	unknownRate = unit.Mbit

	qualitySpan = 15 * time.Second
	signalSpan  = 2 * time.Second
	// The smallest delay and number of retries that matter.
	delayStep   = 2 * time.Millisecond
	retriesStep = 0.25
)

// A gauge smooths the measurements of one link.
type gauge struct {
	measured               nodestate.Link
	rate, delivery, signal average
	delay, retries         damper
}

// SetLinks takes all of this node's working two-way links, with their latest
// measurements. A lost link is announced at once, a new one promptly, and a
// change in quality the sooner the larger it is. Outlook and the marks of
// inference are the Router's to set.
func (r *Router) SetLinks(now unit.Instant, links []nodestate.Link) {
	gauges := make([]*gauge, 0, len(links))
	for _, l := range links {
		if l.Peer != 0 && l.Peer != r.id {
			gauges = append(gauges, r.gaugeFor(now, clampLink(l)))
		}
	}
	slices.SortFunc(gauges, func(a, b *gauge) int { return a.compare(b.measured.Neighbor()) })
	r.gauges = slices.CompactFunc(gauges, func(a, b *gauge) bool { return a.compare(b.measured.Neighbor()) == 0 })
	r.review(now)
}

func (g *gauge) compare(n Neighbor) int { return g.measured.Neighbor().Compare(n) }

func (r *Router) gaugeFor(now unit.Instant, l nodestate.Link) *gauge {
	if i, ok := slices.BinarySearchFunc(r.gauges, l.Neighbor(), (*gauge).compare); ok {
		r.gauges[i].measured = l
		return r.gauges[i]
	}
	return &gauge{measured: l, rate: newAverage(now, float64(l.Rate)), delivery: newAverage(now, l.Delivery), delay: newDamper(now), retries: newDamper(now)}
}

// read returns the link as it should be announced, and whether that may change
// without a new measurement.
func (g *gauge) read(now unit.Instant) (l nodestate.Link, moving bool) {
	l = g.measured
	l.Rate = unit.Rate(g.rate.follow(now, float64(l.Rate)))
	l.Delivery = g.delivery.follow(now, l.Delivery)
	if l.Signal == 0 || g.signal.sample == 0 {
		g.signal = newAverage(now, float64(l.Signal))
	}
	g.signal.add(now, float64(l.Signal), signalSpan)
	delayMoves := g.delay.update(now, float64(l.Delay), float64(delayStep))
	retriesMove := g.retries.update(now, l.Retries, retriesStep)
	l.Signal, l.Delay, l.Retries = int(math.Round(g.signal.mean)), time.Duration(g.delay.level), g.retries.level
	settled := g.rate.settled(g.rate.mean/100) && g.delivery.settled(g.delivery.mean/100) && g.signal.settled(1)
	return l, delayMoves || retriesMove || !settled
}

// follow averages small changes in a link's quality. A large one is news, and is taken as it is.
func (a *average) follow(now unit.Instant, sample float64) float64 {
	if a.add(now, sample, qualitySpan); ratio(sample, a.mean) >= clearlyChanged {
		*a = newAverage(now, sample)
	}
	return a.mean
}

// clampLink brings measurements into range, so that a bad one cannot cost the link.
func clampLink(l nodestate.Link) nodestate.Link {
	if l.Rate <= 0 {
		l.Rate = unknownRate
	}
	l.Rate = clamp(l.Rate, unit.Kbit, nodestate.MaxRate)
	l.Delivery = clamp(l.Delivery, 1.0/255, 1)
	l.Signal = clamp(l.Signal, nodestate.MinSignal, 0)
	l.Retries = clamp(l.Retries, 0, nodestate.MaxRetries)
	l.Delay, l.Cost = clamp(l.Delay, 0, nodestate.MaxDelay), clamp(l.Cost, 0, nodestate.MaxDelay)
	l.Outlook, l.SignalInferred, l.Inferred = nodestate.Lasting, false, false
	return l
}

// clamp turns NaN into low.
func clamp[T cmp.Ordered](v, low, high T) T {
	if v >= low {
		return min(v, high)
	}
	return low
}
