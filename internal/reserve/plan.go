package reserve

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/slots"
)

// A plan is what every node of a path is asked to set aside for one flow.
type plan struct {
	spec api.FlowSpec
	path Path
	// rank decides between crossing setups.
	rank uint32
	// tolerance is how far ahead of its rate the flow may run. It is part of bound.
	tolerance, bound time.Duration
	// bytes is the flow's share of each window.
	bytes int
	// grants has one entry a hop for each direction of the flow.
	grants [][]grant
}

// A grant is a flow's place on one hop. It is zero on a wire.
type grant struct {
	window  slots.Window
	channel tdma.Channel
}

func (g grant) slotted() bool { return g.window.Len > 0 }

// tolerances are tried in turn: a tight delay bound leaves less for jitter.
var tolerances = [...]time.Duration{10 * time.Millisecond, 5 * time.Millisecond, 2 * time.Millisecond}

const (
	// hopGap lies between a window and the next hop's, for a node to turn a
	// packet round and for a window that runs over.
	hopGap = time.Millisecond
	// endLatency covers the TUN devices at both ends.
	endLatency = time.Millisecond

	// A frame is cut into one, two or four periods.
	mostPeriods = 4
	// A new window has room for up to roomFlows flows like its first, but for
	// no more than one part in roomShare of the period. On a chain, three links
	// conflict with each other, and each has two directions.
	roomFlows = 8
	roomShare = 6
)

// A planner places one flow on a surveyed path.
type planner struct {
	*survey
	Policy
	spec api.FlowSpec
	// preempt takes lower priorities' slots for free.
	preempt bool
}

// A layout is a solved cascade.
type layout struct {
	cascade slots.Cascade
	slots.Placement
}

// plan returns the cheapest plan that keeps the flow's delay bound.
func (p *planner) plan() (plan, bool) {
	if _, full := p.fullWire(); full {
		return plan{}, false
	}
	for _, tolerance := range tolerances {
		limit, ok := p.slotLimit(tolerance)
		if !ok {
			continue
		}
		if len(p.slottedHops(outbound)) == 0 {
			return p.finish(layout{}, tolerance), true
		}
		if best, ok := p.cheapest(limit); ok {
			return p.finish(best, tolerance), true
		}
		if p.spec.MaxDelay == 0 {
			break
		}
	}
	return plan{}, false
}

// fullWire returns the first wire that lacks the flow's rate.
func (p *planner) fullWire() (hop int, full bool) {
	for hop := range p.path {
		near, far := p.reports(hop)
		if need := wireLoad(p.spec); !near.slotted && (near.spare < need || p.spec.BothWays && far.spare < need) {
			return hop, true
		}
	}
	return 0, false
}

func (p *planner) reports(hop int) (near, far *portReport) {
	a, b := p.path.ends(hop)
	return p.port(a), p.port(b)
}

// fixedDelay returns what the path takes outside its slots.
func (p *planner) fixedDelay() time.Duration {
	d := endLatency
	for hop := range p.path {
		if near, far := p.reports(hop); !near.slotted {
			d += wireDelay(min(near.rate, far.rate), p.MTU)
		}
	}
	return d
}

const noLimit = 1 << 20

// slotLimit returns the most slots that a packet may take.
func (p *planner) slotLimit(tolerance time.Duration) (int, bool) {
	if p.spec.MaxDelay == 0 {
		return noLimit, true
	}
	left := p.spec.MaxDelay - tolerance - p.fixedDelay()
	return int(left / p.Timing.Slot), left >= 0
}

// cheapest compares the periods by the slots that they take in a frame.
func (p *planner) cheapest(limit int) (best layout, found bool) {
	perFrame := func(l layout) int { return l.Cost * l.cascade.Frame / l.cascade.Period }
	var bestTidy bool
	for _, tidy := range [...]bool{true, false} {
		for n := 1; n <= mostPeriods; n *= 2 {
			l, ok := p.solve(p.Timing.Slots/n, 1, limit, tidy)
			if ok && (!found || perFrame(l) < perFrame(best)) {
				best, bestTidy, found = l, tidy, true
			}
		}
		if found {
			break
		}
	}
	if bestTidy {
		best = p.widen(best, limit)
	}
	return best, found
}

// widen gives a layout's new windows as much room for later flows as the delay
// bound allows. Sharing a window saves a guard and a frame for each of them.
func (p *planner) widen(l layout, limit int) layout {
	for low, high := 1, roomFlows; low < high; {
		flows := (low + high + 1) / 2
		if wider, ok := p.solve(l.cascade.Period, flows, limit, true); ok && wider.Cost <= l.Cost {
			l, low = wider, flows
		} else {
			high = flows - 1
		}
	}
	return l
}

func (p *planner) solve(period, flows, limit int, tidy bool) (layout, bool) {
	c := p.cascade(period, flows, limit, tidy)
	c.Accept = func(windows [][]slots.Window) bool {
		_, over := p.overShare(windows)
		return !over
	}
	placement, ok := c.Solve()
	return layout{c, placement}, ok
}

// overShare returns a hop near which a layout leaves best effort too little.
func (p *planner) overShare(windows [][]slots.Window) (hop int, over bool) {
	most := int(float64(p.Timing.Data().Len()) * (1 - p.BestEffortShare))
	for _, hop := range p.slottedHops(outbound) {
		near, far := p.reports(hop)
		for _, r := range [...]*portReport{near, far} {
			if p.taken(r).Union(p.usedNear(r, windows)).Len() > most {
				return hop, true
			}
		}
	}
	return 0, false
}

// usedNear returns the slots that a layout takes within earshot of a radio.
func (p *planner) usedNear(r *portReport, placed [][]slots.Window) slots.Set {
	var used slots.Set
	for d, windows := range placed {
		for i, hop := range p.slottedHops(direction(d)) {
			near, far := p.path.ends(hop)
			if near == r.End || far == r.End || slices.Contains(r.hears, near) || slices.Contains(r.hears, far) {
				used = used.Union(windows[i].Head(p.head(hop, direction(d), windows[i]), p.Timing.Slots))
			}
		}
	}
	return used
}

func (p *planner) finish(l layout, tolerance time.Duration) plan {
	result := plan{spec: p.spec, path: p.path, tolerance: tolerance, bound: tolerance + p.fixedDelay()}
	for d := range directions(p.spec) {
		grants := make([]grant, len(p.path))
		for i, hop := range p.slottedHops(d) {
			grants[hop] = grant{l.Windows[d][i], p.channel(hop)}
		}
		result.grants = append(result.grants, grants)
	}
	if len(l.Delays) > 0 {
		result.bytes = p.bytes(l.cascade.Period)
		result.bound += p.Timing.Length(slices.Max(l.Delays))
	}
	return result
}

// directions returns how many directions a flow has.
func directions(spec api.FlowSpec) direction {
	if spec.BothWays {
		return 2
	}
	return 1
}
