package tdma

import "github.com/meshd/meshd/pkg/slots"

// Wealth is what a link's slots carry, in halves of a slot. Each run costs a guard
// and a frame's headers, unless it adjoins a window of the link that has paid them.
const (
	slotWorth = 2
	// tension is how much less a link's stray runs are defended than its main ones.
	// Neighbouring runs therefore swallow them, and the frame does not splinter.
	tension = 4 * slotWorth
)

// runCost returns what a run spends on itself.
func (t *Table) runCost() int {
	cost := t.channel.Guard + slots.Unicast(t.channel.Rate).Of(frameOverhead)
	return int((slotWorth*cost + t.timing.Slot/2) / t.timing.Slot)
}

// worth returns the wealth that leased slots give a link.
func worth(leased, reserved slots.Set, loan, runCost int) int {
	sum := slotWorth * (leased.Len() - loan)
	for r := range leased.Union(reserved).Runs() {
		if !r.Set().Overlaps(reserved) {
			sum -= runCost
		}
	}
	return max(sum, 0)
}

// strays returns the leased runs that adjoin no window, but for the longest of a
// link without windows.
func strays(leased, reserved slots.Set) (set slots.Set) {
	for r := range leased.Union(reserved).Runs() {
		if !r.Set().Overlaps(reserved) {
			set = set.Union(r.Set())
		}
	}
	if reserved.Empty() {
		return set.Minus(longest(leased).Set())
	}
	return set
}

func priceOf(wealth int) price { return price(min(max(wealth, 1), int(booked)-1)) }

// addClaim adds what it takes to get each slot of a link's lease.
func (ps *prices) addClaim(c *claim) {
	soft := c.soft()
	if soft.Empty() {
		return
	}
	loose := strays(soft, c.booked())
	ps.add(soft.Minus(loose), c.wealth)
	ps.add(loose, priceOf(int(c.wealth)+tension))
}
