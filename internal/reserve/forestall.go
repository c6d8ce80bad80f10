package reserve

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// lingering is how long a flow stays on a link that is breaking: half of the three
// seconds' notice, which leaves the other half for a forecast that is too kind.
const lingering = 1500 * time.Millisecond

// A departure moves a flow off a link before that breaks. Its packets are late while
// it moves, but would be lost for as long as it takes to notice the break.
type departure struct {
	// due is zero unless the flow's path is breaking.
	due unit.Instant
	// left is the last link that the flow has left. If it comes back to that, it
	// has found no room elsewhere, and stays.
	left qosroute.Hop
}

// breakingHop returns the hop that a flow should leave, or -1.
func (a *Agent) breakingHop(r *request) int {
	if r.state != api.FlowReserved {
		return -1
	}
	return slices.IndexFunc(r.path, func(h qosroute.Hop) bool { return h != r.departure.left && a.net.Breaking(h) })
}

// watchOutlook sets the time of a flow's departure, or calls it off.
func (a *Agent) watchOutlook(now unit.Instant, r *request) {
	switch {
	case a.breakingHop(r) < 0:
		r.departure.due = 0
	case r.departure.due == 0:
		r.departure.due = now.Add(lingering)
	}
}

// depart has a flow planned anew once that is due, if there is a way that lasts.
// It returns when to call it again.
func (a *Agent) depart(now unit.Instant, r *request) unit.Instant {
	d := &r.departure
	if d.due == 0 {
		return unit.Never
	}
	if now < d.due {
		return d.due
	}
	hop := a.breakingHop(r)
	if d.due = 0; hop < 0 {
		return unit.Never
	}
	if paths := a.tablePaths(r.path.destination()); len(paths) == 0 || slices.ContainsFunc(paths[0], a.net.Breaking) {
		d.due = now.Add(lingering / 4)
		return d.due
	}
	d.left = r.path[hop]
	a.broke(now, r, a.explain(fault{breaking, hop}, r.path))
	r.phase, r.due = phaseWaiting, now
	return now
}

// vacate releases a request's leg, and reports whether it had one. A flow that departs
// keeps its old leg, and sends on it, while the new path is probed.
func (a *Agent) vacate(r *request) bool {
	l := a.leg(r.id)
	if l != nil {
		a.release(l)
	}
	return l != nil
}
