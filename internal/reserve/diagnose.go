package reserve

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/meshd/meshd/pkg/slots"
)

// diagnose says which hop stands in the way of a flow that has no plan, and
// what it lacks.
func (p *planner) diagnose() (hop int, lack string) {
	if hop, lack := p.shortfall(); lack != "" {
		return hop, lack
	}
	if p.spec.MaxDelay > 0 {
		if hop, least, ok := p.quickest(); ok {
			return hop, fmt.Sprintf("is too slow: the least delay on this path is %v, and %v was asked for", least.Round(100*time.Microsecond), p.spec.MaxDelay)
		}
	}
	c := p.cascade(p.longestPeriod(), 1, noLimit, false)
	if placement, ok := c.Solve(); ok {
		hop, _ := p.shareCheck().over(p.heads(placement.Windows, false))
		return hop, fmt.Sprintf("has no slots left but the %.0f%% that stay for best effort", 100*p.BestEffortShare)
	}
	return p.firstUnplaced(c)
}

// longestPeriod returns the frame, unless windows that are kept have settled the period.
func (p *planner) longestPeriod() int {
	if hops := p.slottedHops(outbound); len(hops) > 0 && hops[0] < p.first() {
		return p.kept.grants[outbound][hops[0]].window.Period
	}
	return p.Timing.Slots
}

// quickest returns the least bound that the path could give, and the hop at
// which packets then wait longest.
func (p *planner) quickest() (hop int, least time.Duration, ok bool) {
	tolerance := slices.Min(tolerances)
	if p.kept != nil {
		tolerance = p.kept.tolerance
	}
	draft, hops := p.draft(tolerance), p.slottedHops(outbound)
	if least = draft.bound; len(hops) == 0 {
		grants := draft.grants[outbound]
		return slices.Index(grants, slices.MaxFunc(grants, func(a, b grant) int { return cmp.Compare(a.delay, b.delay) })), least, true
	}
	var best layout
	for n := 1; n <= mostPeriods; n *= 2 {
		if l, found := p.solve(p.Timing.Slots/n, 1, noLimit, false); found && (!ok || slices.Max(l.Delays) < slices.Max(best.Delays)) {
			best, ok = l, true
		}
	}
	if !ok {
		scattered, ok := p.scatter(draft, noLimit)
		return hops[0], scattered.bound, ok
	}
	hop, longest, windows := hops[0], 0, best.Windows[outbound]
	for i := 1; i < len(windows); i++ {
		w, before := windows[i], windows[i-1]
		if wait := (w.Start - before.Start + w.Period) % w.Period; wait > longest {
			hop, longest = hops[i], wait
		}
	}
	return hop, least + p.Timing.Length(slices.Max(best.Delays)), true
}

// firstUnplaced finds the shortest start of the path whose hops do not fit together.
func (p *planner) firstUnplaced(c slots.Cascade) (hop int, lack string) {
	hops, all := p.slottedHops(outbound), c.Directions
	n := 1 + sort.Search(len(hops)-1, func(last int) bool {
		c.Directions = [][]slots.Hop{all[outbound][:last+1]}
		if p.spec.BothWays {
			c.Directions = append(c.Directions, all[inbound][len(hops)-last-1:])
		}
		_, ok := c.Solve()
		return !ok
	})
	h := all[outbound][n-1]
	longest := 0
	for r := range h.Open.Runs() {
		longest = max(longest, r.Len())
	}
	lack = fmt.Sprintf("lacks slots: the flow needs %v of each %v frame", p.Timing.Length(h.Cost*c.Frame/c.Period), p.Timing.Frame())
	if longest < h.Cost {
		return hops[n-1], fmt.Sprintf("%s, and the longest free stretch is %v", lack, p.Timing.Length(longest))
	}
	return hops[n-1], fmt.Sprintf("%s, and the flow's other hops nearby need the %v that are free", lack, p.Timing.Length(h.Open.Len()))
}
