package reserve

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/slots"
)

// diagnose says which hop stands in the way of a flow that has no plan, and
// what it lacks.
func (p *planner) diagnose() (hop int, lack string) {
	if hop, full := p.fullWire(); full {
		near, far := p.reports(hop)
		spare := near.spare
		if p.spec.BothWays {
			spare = min(spare, far.spare)
		}
		return hop, fmt.Sprintf("has %v left for flows, and this one needs %v with its headers", spare, wireLoad(p.spec))
	}
	if hop, least, ok := p.quickest(); ok {
		return hop, fmt.Sprintf("has no slots soon enough: the least delay on this path is %v, and %v was asked for", least, p.spec.MaxDelay)
	}
	c := p.cascade(p.Timing.Slots, 1, noLimit, false)
	if placement, ok := c.Solve(); ok {
		hop, _ := p.overShare(placement.Windows)
		return hop, fmt.Sprintf("has no slots left but the %.0f%% that stay for best effort", 100*p.BestEffortShare)
	}
	return p.firstUnplaced(c)
}

// quickest returns the least bound that the path could give, and the hop at
// which packets then wait longest.
func (p *planner) quickest() (hop int, least time.Duration, ok bool) {
	least = tolerances[len(tolerances)-1] + p.fixedDelay()
	hops := p.slottedHops(outbound)
	if len(hops) == 0 {
		return 0, least, true
	}
	var best layout
	for n := 1; n <= mostPeriods; n *= 2 {
		if l, found := p.solve(p.Timing.Slots/n, 1, noLimit, false); found && (!ok || slices.Max(l.Delays) < slices.Max(best.Delays)) {
			best, ok = l, true
		}
	}
	if !ok {
		return 0, 0, false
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

// firstUnplaced adds the hops one by one until they no longer fit together.
func (p *planner) firstUnplaced(c slots.Cascade) (hop int, lack string) {
	hops, all := p.slottedHops(outbound), c.Directions
	n := 1
	for ; n < len(hops); n++ {
		c.Directions = [][]slots.Hop{all[outbound][:n]}
		if p.spec.BothWays {
			c.Directions = append(c.Directions, all[inbound][len(hops)-n:])
		}
		if _, ok := c.Solve(); !ok {
			break
		}
	}
	h := all[outbound][n-1]
	longest := 0
	for r := range h.Open.Runs() {
		longest = max(longest, r.Len())
	}
	lack = fmt.Sprintf("lacks slots: the flow needs %v of each %v frame", p.Timing.Length(h.Cost), p.Timing.Frame())
	if longest < h.Cost {
		return hops[n-1], fmt.Sprintf("%s, and the longest free stretch is %v", lack, p.Timing.Length(longest))
	}
	return hops[n-1], fmt.Sprintf("%s, and the flow's other hops nearby need the %v that are free", lack, p.Timing.Length(h.Open.Len()))
}
