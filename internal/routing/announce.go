package routing

import (
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A change waits until this long after the previous announcement. Hysteresis
// is applied before announcing and nowhere else: every node, this one included,
// routes by what was announced, so all agree and no loop can last.
const (
	atOnce   = time.Duration(0)
	promptly = 50 * time.Millisecond
	soon     = 500 * time.Millisecond
	calmly   = 5 * time.Second
	lazily   = 30 * time.Second
	never    = time.Duration(1<<63 - 1)
)

// tick is how often readings that change by themselves are looked at again.
const tick = 250 * time.Millisecond

// announcer holds what the node would say of itself, and when it will.
type announcer struct {
	// want is the node's state now, smoothed, and told is the one announced.
	want, told nodestate.State
	last, due  unit.Instant
	// recheck is when want changes even without new input.
	recheck unit.Instant
	// amended holds the metrics whose inputs have changed in minor
	// announcements only, which some nodes may have missed.
	amended metricSet
}

// review sets the time of the next announcement from how the wanted state
// differs from the announced one. A change that is undone in time is never told.
func (r *Router) review(now unit.Instant) {
	r.own.recheck = unit.Never
	if r.sense(now) {
		r.own.recheck = now.Add(tick)
	}
	switch wait := r.draft(now).wait; wait {
	case never:
		r.own.due = unit.Never
	case atOnce:
		r.announce(now)
		r.compute(now)
	default:
		// A quarter of the wait runs from the change, so that it has to last.
		r.own.due = min(r.own.due, max(r.own.last.Add(wait), now.Add(wait/4)))
	}
}

func (r *Router) announce(now unit.Instant) {
	r.sense(now)
	d := r.draft(now)
	if r.own.due = unit.Never; d.wait == never {
		return
	}
	issue := r.diffuser.Amend
	r.own.amended |= d.touched
	if d.major {
		issue, r.own.amended = r.diffuser.Announce, 0
	}
	r.own.last = now
	if err := issue(now, d.state); err != nil {
		r.log.Error("cannot announce this node's state", "error", err)
		return
	}
	r.own.told = d.state
}
