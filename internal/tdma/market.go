package tdma

import (
	"math"

	"github.com/meshd/meshd/pkg/slots"
)

// A market is the slots as one link sees them when it changes its lease.
//
// A link takes a leased slot only from links that stay at least as rich as
// itself, which leads to max-min fair shares. Every run costs a guard and a
// part-filled frame, so it grows the runs that it has before it starts another.
type market struct {
	data   slots.Set
	prices prices
	// reserved holds the link's reservations, which its lease may run on from.
	reserved slots.Set
	// reuse counts for each slot the neighbours that cannot use it anyway.
	reuse [slots.MaxSlots]int
	// leastRun is the shortest run that is worth its guard.
	leastRun int
	// loan is what the receiver takes of the lease, and runCost what each run does.
	loan, runCost int
	// origin is a slot drawn at random. Of equal choices the first from there on
	// is taken, so that links that cannot hear each other bid for different slots.
	origin int

	// During a purchase: the link's slots so far, and the wealth that has been taken
	// at each price, which stands in for the unknown holder.
	own   slots.Set
	taken [booked]int
}

func (t *Table) market(p *peer) *market {
	out := t.own.claim(link{t.self, p.End})
	m := &market{data: t.timing.Data(), prices: t.own.prices, reserved: out.booked(), leastRun: t.channel.Slots(leastPayload, t.timing)}
	m.origin, m.loan, m.runCost = t.random.IntN(t.timing.Slots), out.loan, t.runCost()
	if out.soft().Empty() && t.Link(p.End).Receive.Empty() {
		m.loan = t.loanFor(0) // the receiver will ask for it
	}
	m.prices.merge(&p.advert.prices)
	m.prices.add(t.commons(), booked)
	for _, q := range t.peers {
		for i, cost := range q.advert.prices {
			if q.InSync && cost != free {
				m.reuse[i]++
			}
		}
	}
	return m
}

// withoutRemnants drops the runs that are too short to carry anything.
func (m *market) withoutRemnants(leased slots.Set) slots.Set {
	for r := range leased.Union(m.reserved).Runs() {
		if r.Len() < m.leastRun {
			leased = leased.Minus(r.Set())
		}
	}
	return leased
}

// sell gives up n slots, from the shortest runs and the ends that others gain most by.
func (m *market) sell(leased slots.Set, n int) slots.Set {
	for range n {
		var shortest slots.Run
		for r := range leased.Runs() {
			if shortest.Len() == 0 || m.keenness(r) < m.keenness(shortest) {
				shortest = r
			}
		}
		end := shortest.End - 1
		if m.reserved.Has(shortest.End) || !m.reserved.Has(shortest.Start-1) && m.reuse[shortest.Start] < m.reuse[end] {
			end = shortest.Start
		}
		leased = leased.Minus(slots.Of(end))
	}
	return leased
}

// keenness says how much a leased run is worth keeping.
func (m *market) keenness(r slots.Run) int {
	if m.reserved.Has(r.Start-1) || m.reserved.Has(r.End) {
		return r.Len() + slots.MaxSlots
	}
	return r.Len()
}

// buy chooses up to n slots to bid for. A desperate link starts a run even at
// the cost of poorer ones, so that in a crowd the slots go round.
func (m *market) buy(leased slots.Set, n int, desperate bool) slots.Set {
	m.own = leased
	for goal := leased.Len() + n; m.own.Len() < goal; {
		left := goal - m.own.Len()
		edge, cost := m.cheapestEdge()
		run := edge
		if edge.Len() == 0 || cost != free {
			run = m.freeRun(left)
		}
		if run.Len() == 0 {
			run = edge
		}
		if run.Len() == 0 {
			run = m.takenRun(left, desperate && m.own.Empty())
		}
		if run.Len() == 0 {
			break
		}
		for i := run.Start; i < run.End; i++ {
			m.taken[m.prices[i]] += slotWorth
		}
		m.own = m.own.Union(run.Set())
	}
	return m.own.Minus(leased)
}

// spare returns the wealth that the holders at a price can lose to this link and
// be no poorer than it was, if they lose it to a run that counts so much extra.
func (m *market) spare(p price, extra int) int {
	switch p {
	case free:
		return slots.MaxSlots * slotWorth
	case booked:
		return 0
	}
	return (int(p) - m.taken[p] - worth(m.own, m.reserved, m.loan, m.runCost) - extra + 1) / 2
}

// cheapestEdge returns the best slot that would lengthen one of the link's runs.
func (m *market) cheapestEdge() (best slots.Run, cost price) {
	bestScore, loose := 0, strays(m.own, m.reserved)
	for r := range m.own.Union(m.reserved).Runs() {
		extra := 0
		if loose.Has(r.Start) {
			extra = tension
		}
		for _, i := range [...]int{r.End, r.Start - 1} {
			if !m.data.Has(i) || m.spare(m.prices[i], extra) < slotWorth {
				continue
			}
			if score := 4*m.spare(m.prices[i], extra) + min(m.reuse[i], 3); score > bestScore {
				best, cost, bestScore = slots.Run{Start: i, End: i + 1}, m.prices[i], score
			}
		}
	}
	return best, cost
}

// newRun returns the length of the shortest run that is worth starting.
func (m *market) newRun() int {
	if m.own.Empty() {
		return m.leastRun + m.loan
	}
	return m.leastRun + 1
}

// freeRun returns the start of a new run in free slots: where the neighbours
// are blocked already, or else with the most room to grow on both sides.
func (m *market) freeRun(need int) (best slots.Run) {
	length := m.newRun()
	if need < length {
		return best
	}
	bestScore := -1
	for r := range m.prices.where(free).Intersect(m.data).Minus(m.own).Runs() {
		for start := r.Start; start+length <= r.End; start++ {
			score := min(r.Len(), need)*slots.MaxSlots*slots.MaxSlots + min(start-r.Start, r.End-start-length)
			for i := start; i < start+length; i++ {
				score += min(m.reuse[i], 3) * slots.MaxSlots / length
			}
			if score > bestScore || score == bestScore && best.Start < m.origin {
				best, bestScore = slots.Run{Start: start, End: start + length}, score
			}
		}
	}
	return best
}

// takenRun returns the start of a new run in the richest links' slots, at an
// end of theirs so that it cuts none in two.
func (m *market) takenRun(need int, desperate bool) (best slots.Run) {
	// A link that has slots opens another run only for a fair gain.
	length, extra := m.newRun(), 0
	if need < length {
		return best
	}
	if !m.own.Union(m.reserved).Empty() {
		extra = tension
	}
	enough := length * slotWorth
	bestSpare := enough - 1
	if desperate {
		bestSpare = math.MinInt
	}
	var open slots.Set
	for i := range m.data.Minus(m.own).All() {
		if m.prices[i] != booked {
			open = open.Union(slots.Of(i))
		}
	}
	for i := range open.All() {
		if i > 0 && m.prices[i] == m.prices[i-1] && open.Has(i-1) {
			continue
		}
		run := slots.Run{Start: i, End: i + length}
		if !open.Contains(run.Set()) {
			continue
		}
		spare := 2 * enough
		for j := run.Start; j < run.End; j++ {
			spare = min(spare, m.spare(m.prices[j], extra))
		}
		if spare > bestSpare || spare == bestSpare && best.Len() > 0 && best.Start < m.origin {
			best, bestSpare = run, spare
		}
	}
	return best
}
