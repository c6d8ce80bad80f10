package reserve

import "github.com/meshd/meshd/pkg/slots"

// A shareCheck sees that a flow leaves best effort its share around every radio
// of the path.
type shareCheck struct {
	most   int
	radios []radioShare
}

type radioShare struct {
	hop    int
	taken  slots.Set
	within []int // the hops that it hears
}

func (p *planner) shareCheck() shareCheck {
	c := shareCheck{most: int(float64(p.Timing.Data().Len()) * (1 - p.BestEffortShare))}
	hops := p.newSlottedHops()
	ends := make([][2]*portReport, len(p.path))
	for _, hop := range hops {
		ends[hop][0], ends[hop][1] = p.reports(hop)
	}
	for _, hop := range hops {
		for _, r := range ends[hop] {
			radio := radioShare{hop: hop, taken: p.taken(r)}
			for _, other := range hops {
				if r.within(ends[other][0], ends[other][1]) {
					radio.within = append(radio.within, other)
				}
			}
			c.radios = append(c.radios, radio)
		}
	}
	return c
}

// over returns a hop near which too little is left once each hop uses some slots.
func (c shareCheck) over(used []slots.Set) (hop int, over bool) {
	for _, r := range c.radios {
		all := r.taken
		for _, hop := range r.within {
			all = all.Union(used[hop])
		}
		if all.Len() > c.most {
			return r.hop, true
		}
	}
	return 0, false
}

// heads returns the slots that each hop uses of its windows, or withRoom all that
// later flows could use. Room beyond best effort's share would be of no use to them.
func (p *planner) heads(placed [][]slots.Window, withRoom bool) []slots.Set {
	used := make([]slots.Set, len(p.path))
	for d, windows := range placed {
		for i, hop := range p.slottedHops(direction(d)) {
			switch {
			case hop < p.first():
			case withRoom:
				used[hop] = used[hop].Union(windows[i].Set(p.Timing.Slots))
			default:
				used[hop] = used[hop].Union(windows[i].Head(p.head(hop, direction(d), windows[i]), p.Timing.Slots))
			}
		}
	}
	return used
}
