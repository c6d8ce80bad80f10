package reserve

import "github.com/meshd/meshd/pkg/slots"

// blockLengths are the runs that scattered slots come in, tried in turn. Each
// run costs a guard, so single slots would carry nothing.
var blockLengths = [...]int{4, 3, 2}

// scatter places a flow for which no hop-by-hop windows are left. Its slots lie
// wherever the path-bandwidth allocator finds them, so a packet may wait a whole
// frame at every hop. No windows can follow on from them, as a group's branches would have to.
func (p *planner) scatter(result plan, limit int) (plan, bool) {
	delay := len(p.slottedHops(outbound)) * (p.Timing.Slots + p.Timing.Count(hopGap))
	if p.kept != nil || p.spec.ToGroup() || delay > limit {
		return plan{}, false
	}
	result.bytes, result.bound = p.bytes(p.Timing.Slots), result.bound+p.Timing.Length(delay)
	for _, length := range blockLengths {
		if p.scatterBlocks(result, length) {
			return result, true
		}
	}
	return plan{}, false
}

// scatterBlocks fills in a plan's grants.
func (p *planner) scatterBlocks(result plan, length int) bool {
	var need []int
	for d := range directions(p.spec) {
		for _, hop := range p.slottedHops(d) {
			each := p.channel(hop).Bytes(length, p.Timing)
			if each == 0 {
				return false
			}
			need = append(need, (result.bytes+each-1)/each)
		}
	}
	blocks, ok := p.blocks(length).Take(need)
	if !ok {
		return false
	}
	used := make([]slots.Set, len(p.path))
	for d := range directions(p.spec) {
		for _, hop := range p.slottedHops(d) {
			var set slots.Set
			for block := range blocks[0].All() {
				set = set.Union(p.block(block, length))
			}
			result.grants[d][hop].scatter, used[hop], blocks = set, used[hop].Union(set), blocks[1:]
		}
	}
	_, over := p.shareCheck().over(used)
	return !over
}

func (p *planner) block(i, length int) slots.Set {
	start := p.Timing.Control + i*length
	return slots.Span(start, start+length)
}

// blocks returns the path as the allocator sees it, in units of so many slots.
func (p *planner) blocks(length int) slots.Path {
	path := slots.Path{Rule: slots.Acknowledged, Hears: p.hears}
	for d := range directions(p.spec) {
		for _, hop := range p.slottedHops(d) {
			h := p.hop(hop, d, p.Timing.Slots, 1, false)
			var open slots.Set
			for i := range p.Timing.Data().Len() / length {
				if h.Open.Contains(p.block(i, length)) {
					open = open.Union(slots.Of(i))
				}
			}
			path.Links, path.Open = append(path.Links, h.Link), append(path.Open, open)
		}
	}
	return path
}
