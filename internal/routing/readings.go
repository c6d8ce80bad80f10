package routing

import (
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// queueStep is the smallest number of waiting packets that matters.
	queueStep = 4
	// stillSpeed, in metres a second, is what a GPS receiver shows at rest.
	stillSpeed = 0.5
)

// sensors holds the node's latest readings.
type sensors struct {
	nodestate.Readings
	// fixed is when the fix was taken.
	fixed unit.Instant
	queue damper
}

// SetReadings takes all of this node's readings, as often as the caller likes,
// and announces the changes that matter. A fix that repeats the previous one is
// extrapolated from when it first came. Impossible readings are refused with an
// error that wraps [nodestate.ErrImpossible], and the previous ones stay.
func (r *Router) SetReadings(now unit.Instant, readings nodestate.Readings) error {
	readings, err := readings.Rounded()
	if err != nil {
		return err
	}
	if readings.Fix != nil && readings.Speed() < stillSpeed {
		readings.Fix.Velocity = nodestate.Vector{}
	}
	if differ(readings.Fix, r.sensors.Fix, unequal) {
		r.sensors.fixed = now
	}
	r.sensors.Readings = readings
	r.review(now)
	return nil
}

// sense brings the wanted state up to now, and reports whether it may change
// again without new input.
func (r *Router) sense(now unit.Instant) (moving bool) {
	want, s := &r.own.want, &r.sensors
	moving = s.queue.update(now, float64(s.Queue), queueStep)
	want.Readings = s.Readings
	want.Queue = int(s.queue.level)
	want.Links = want.Links[:0]
	for _, g := range r.gauges {
		l, linkMoves := g.read(now)
		want.Links, moving = append(want.Links, l), moving || linkMoves
	}
	if s.Fix != nil {
		want.Fix = new(s.Fix.After(now.Sub(s.fixed)))
		moving = r.survey(now) || moving
	}
	return moving
}
