package reserve

import (
	"cmp"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A plan is what every node of a path is asked to set aside for one flow.
type plan struct {
	spec   api.FlowSpec
	path   Path
	branch branch
	// rank decides between crossing setups.
	rank uint32
	// tolerance is how far ahead of its rate the flow may run. It is part of bound.
	tolerance, bound time.Duration
	// bytes is the flow's share of each window.
	bytes int
	// grants has one entry a hop for each direction of the flow.
	grants [][]grant
	// extra is the plan's own, and specExtra that of its spec.
	extra, specExtra extra
}

// A grant is a flow's place on one hop.
type grant struct {
	access access
	// A slotted hop has a window, or else slots that are scattered over the frame.
	window  slots.Window
	scatter slots.Set
	channel tdma.Channel
	// Other hops have a delay, and contended ones a load.
	delay time.Duration
	load  csma.Share
	// extra is the same in both directions.
	extra extra
}

// estimated reports whether the bound rests on a hop that can promise nothing.
func (p plan) estimated() bool {
	for _, g := range p.grants[outbound] {
		if g.access == contended {
			return true
		}
	}
	return false
}

// fits reports whether every grant keeps to the data slots of a frame.
func (p plan) fits(timing slots.Timing) bool {
	for _, grants := range p.grants {
		for _, g := range grants {
			uneven := g.window.Period > 0 && timing.Slots%g.window.Period != 0
			if uneven || !timing.Data().Contains(g.window.Set(timing.Slots).Union(g.scatter)) {
				return false
			}
		}
	}
	return true
}

// prefix returns the plan's first hops.
func (p plan) prefix(hops int) plan {
	whole := p.grants
	p.path, p.grants = p.path[:hops:hops], nil
	for _, grants := range whole {
		p.grants = append(p.grants, grants[:hops:hops])
	}
	return p
}

// directions returns how many directions a flow has.
func directions(spec api.FlowSpec) direction {
	if spec.BothWays {
		return 2
	}
	return 1
}

// deadline returns the age by which a packet has left a slotted hop, if all goes
// by the plan.
func (p plan) deadline(d direction, through int, timing slots.Timing) time.Duration {
	age, before := p.tolerance+endLatency, slots.Window{}
	for i := range p.path {
		hop := i
		if d == inbound {
			hop = len(p.path) - 1 - i
		}
		g, gap := p.grants[d][hop], timing.Count(hopGap)
		switch w := g.window; {
		case !g.scatter.Empty():
			age += timing.Length(timing.Slots + gap)
		case g.access != slotted:
			age += g.delay
		case before.Len == 0:
			age += timing.Length(w.Period + w.Len)
		default:
			ready := (before.Start + before.Len + gap) % w.Period
			age += timing.Length(gap + (w.Start-ready+w.Period)%w.Period + w.Len)
		}
		if before = g.window; hop == through {
			break
		}
	}
	return age
}

// pace returns the rate that was booked on a slotted hop, overhead included.
func (p plan) pace(g grant, timing slots.Timing) unit.Rate {
	return unit.Rate(8 * float64(p.bytes) / timing.Length(cmp.Or(g.window.Period, timing.Slots)).Seconds())
}
