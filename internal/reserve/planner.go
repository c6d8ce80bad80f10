package reserve

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/slots"
)

// tolerances are tried in turn: a tight delay bound leaves less for jitter.
var tolerances = []time.Duration{10 * time.Millisecond, 5 * time.Millisecond, 2 * time.Millisecond}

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

	noLimit = 1 << 20

	// shareWork bounds the hops that one search checks for best effort's share.
	// Where the share is what is lacking, nearly every placement fails that check.
	shareWork = 1000
)

// A planner places one flow on a surveyed path.
type planner struct {
	*survey
	Policy
	spec api.FlowSpec
	// kept, when a flow is mended, is the plan of the hops before the break, and
	// for a branch that of the hops that it shares. They stay as they are, and the
	// survey need say nothing of them.
	kept *plan
	// preempt takes lower priorities' slots for free.
	preempt bool
	// trial asks only whether the flow fits, which takes less work.
	trial bool
}

// A layout is a solved cascade.
type layout struct {
	period int
	slots.Placement
}

// first returns the first hop that is to be planned.
func (p *planner) first() int {
	if p.kept == nil {
		return 0
	}
	return len(p.kept.path)
}

func (p *planner) access(hop int) access {
	if hop < p.first() {
		return p.kept.grants[outbound][hop].access
	}
	near, _ := p.reports(hop)
	return near.access
}

// plan returns the cheapest plan that keeps the flow's delay bound. It pre-empts
// other flows only if there is none without.
func (p *planner) plan() (plan, bool) {
	if _, lack := p.shortfall(); lack != "" {
		return plan{}, false
	}
	result, ok := p.place()
	if !ok && p.spec.Priority > 0 {
		p.preempt = true
		result, ok = p.place()
	}
	return result, ok
}

// tolerances returns those that the flow may have.
func (p *planner) tolerances() []time.Duration {
	switch {
	case p.kept != nil:
		return []time.Duration{p.kept.tolerance}
	case p.spec.MaxDelay == 0:
		return tolerances[:1]
	}
	return tolerances
}

func (p *planner) place() (plan, bool) {
	tries := p.tolerances()
	if result, ok := p.placeWindows(tries); ok {
		return result, true
	}
	for _, tolerance := range tries {
		if limit, ok := p.slotLimit(tolerance); ok {
			if result, ok := p.scatter(p.draft(tolerance), limit); ok {
				return result, true
			}
		}
	}
	return plan{}, false
}

// placeWindows takes the first tolerance that leaves time for the windows. The
// loosest problem is solved first, which spares a refusal all other searches.
func (p *planner) placeWindows(tries []time.Duration) (plan, bool) {
	least := slices.Min(tries)
	windowless := len(p.slottedHops(outbound)) == 0
	if !windowless {
		switch l, ok := p.loosest(least); {
		case !ok:
			return plan{}, false
		case p.trial:
			return p.withWindows(p.draft(least), l), true
		}
	}
	for _, tolerance := range tries {
		limit, ok := p.slotLimit(tolerance)
		if !ok {
			continue
		}
		if windowless {
			return p.draft(tolerance), true
		}
		if best, ok := p.cheapest(limit); ok {
			return p.withWindows(p.draft(tolerance), best), true
		}
	}
	return plan{}, false
}

// loosest returns any layout that keeps the delay bound. A search is bounded, so
// the tidy one may find what the other misses.
func (p *planner) loosest(tolerance time.Duration) (layout, bool) {
	limit, ok := p.slotLimit(tolerance)
	for _, tidy := range [...]bool{true, false} {
		for n := 1; ok && n <= mostPeriods; n *= 2 {
			if l, found := p.solve(p.Timing.Slots/n, 1, limit, tidy); found {
				return l, true
			}
		}
	}
	return layout{}, false
}

// draft returns a plan that lacks only its slots.
func (p *planner) draft(tolerance time.Duration) plan {
	result := plan{spec: p.spec, path: p.path, tolerance: tolerance, bound: tolerance + endLatency}
	if p.kept != nil {
		result.extra, result.specExtra = p.kept.extra, p.kept.specExtra
	}
	grants := make([]grant, len(p.path))
	for hop := range grants {
		switch {
		case hop < p.first():
			grants[hop] = p.kept.grants[outbound][hop]
		case p.access(hop) == slotted:
			grants[hop] = grant{access: slotted, channel: p.channel(hop)}
		default:
			grants[hop] = p.unslotted(hop)
		}
		result.bound += grants[hop].delay
	}
	for range directions(p.spec) {
		result.grants = append(result.grants, slices.Clone(grants))
	}
	return result
}

func (p *planner) withWindows(result plan, l layout) plan {
	for d, windows := range l.Windows {
		for i, hop := range p.slottedHops(direction(d)) {
			result.grants[d][hop].window = windows[i]
		}
	}
	result.bytes = p.bytes(l.period)
	result.bound += p.Timing.Length(slices.Max(l.Delays))
	return result
}

// slotLimit returns the most slots that a packet may take.
func (p *planner) slotLimit(tolerance time.Duration) (int, bool) {
	if p.spec.MaxDelay == 0 {
		return noLimit, true
	}
	left := p.spec.MaxDelay - p.draft(tolerance).bound
	return int(left / p.Timing.Slot), left >= 0
}

// cheapest compares the periods by the slots that they take in a frame. It lays
// windows over other windows' room only if it must.
func (p *planner) cheapest(limit int) (best layout, found bool) {
	perFrame := func(l layout) int { return l.Cost * p.Timing.Slots / l.period }
	for _, tidy := range [...]bool{true, false} {
		for n := 1; n <= mostPeriods; n *= 2 {
			l, ok := p.solve(p.Timing.Slots/n, 1, limit, tidy)
			if ok && (!found || perFrame(l) < perFrame(best)) {
				best, found = l, true
			}
		}
		if found && tidy {
			return p.widen(best, limit), true
		}
	}
	return best, found
}

// widen gives a layout's new windows as much room for later flows as the delay
// bound allows. Sharing a window saves a guard and a frame for each of them.
func (p *planner) widen(l layout, limit int) layout {
	for low, high := 1, roomFlows; low < high; {
		flows := (low + high + 1) / 2
		if wider, ok := p.solve(l.period, flows, limit, true); ok && wider.Cost <= l.Cost {
			l, low = wider, flows
		} else {
			high = flows - 1
		}
	}
	return l
}

func (p *planner) solve(period, flows, limit int, tidy bool) (layout, bool) {
	c := p.cascade(period, flows, limit, tidy)
	share := p.shareCheck()
	checks, passed := 0, false
	c.Accept = func(windows [][]slots.Window) bool {
		if checks += len(p.path); checks > shareWork {
			return !passed // taking one that will be thrown away cuts the search short
		}
		_, over := share.over(p.heads(windows, flows > 1))
		passed = passed || !over
		return !over
	}
	placement, ok := c.Solve()
	return layout{period, placement}, ok && passed
}
