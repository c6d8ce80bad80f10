package tdma

import (
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A link's receiver mostly has a little to say too: acknowledgements, answers to
// pings, its table. A lease for that would cost a guard and a handshake, and split
// the frame. So it borrows the first slots of the sender's longest run, where it
// needs no guard, for the two sense each other.
const (
	// A loan is at most one part in loanShare of its run, or else twice the least.
	loanShare = 5
	// leastAnswer is what the least loan carries.
	leastAnswer = 100
)

// loaned returns the slots of a lease that belong to the receiver.
func loaned(leased slots.Set, loan int) slots.Set {
	r := longest(leased)
	return slots.Span(r.Start, r.Start+min(loan, r.Len()/2))
}

func longest(set slots.Set) (best slots.Run) {
	for r := range set.Runs() {
		if r.Len() > best.Len() {
			best = r
		}
	}
	return best
}

// loanFor returns the size of a loan that carries so many bytes.
func (t *Table) loanFor(bytes int) int {
	unguarded := t.channel
	unguarded.Guard = 0
	return unguarded.Slots(max(bytes, leastAnswer), t.timing)
}

// asks returns the loan that this node wants of a neighbour's lease.
func (t *Table) asks(p *peer) int {
	if !p.lease.leased.Empty() || len(t.stakes(link{t.self, p.End})) > 0 {
		return 0
	}
	return max(p.lease.borrowing, t.loanFor(0))
}

// borrow meets a link's demand by a loan, and reports whether one will do. Where
// both directions have leases, only the smaller is given up.
func (t *Table) borrow(now unit.Instant, p *peer, demand int) bool {
	l, theirs := &p.lease, t.own.claim(link{p.End, t.self}).leased
	need, most := t.loanFor(demand), max(longest(theirs).Len()/loanShare, 2*t.loanFor(0))
	if need > most || theirs.Len() < 2*max(need, l.leased.Len()) || len(t.stakes(link{t.self, p.End})) > 0 {
		l.borrowing = min(l.borrowing, most)
		return false
	}
	l.leased = slots.Set{}
	if need >= l.borrowing || now.Sub(l.borrowedAt) > memory {
		l.borrowing, l.borrowedAt = need, now
	}
	return true
}

// lent returns the slots that a neighbour may use of this node's lease to it.
func (t *Table) lent(p *peer) slots.Set {
	return loaned(p.lease.leased, t.own.claim(link{t.self, p.End}).loan)
}

// borrowed returns the slots that this node may use of a neighbour's lease.
func (t *Table) borrowed(p *peer) slots.Set {
	in := link{p.End, t.self}
	theirs := p.advert.claim(in)
	return loaned(theirs.leased, theirs.loan).Intersect(t.own.claim(in).leased)
}
