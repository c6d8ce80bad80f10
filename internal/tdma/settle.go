package tdma

import (
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// settle works out this node's advert: it gives up the slots that it has lost,
// takes up those that it has won, and answers its neighbours' bids.
func (t *Table) settle() {
	own := advert{version: t.own.version}
	if t.holding() {
		own.serial = t.serial
	}
	contenders := t.contenders()
	var firm slots.Set
	for i := range contenders {
		firm = firm.Union(contenders[i].booked())
	}
	for _, p := range t.peers {
		if p.advert.serial != 0 {
			own.acks = append(own.acks, ack{p.End, p.advert.serial})
		}
		for _, c := range [...]claim{t.sending(p, firm, contenders), t.receiving(p, firm, contenders)} {
			c.stakes = t.stakes(c.link)
			old := t.own.claim(c.link)
			p.concerned = p.concerned || c.leased != old.leased || c.bid != old.bid || c.refused != old.refused || c.loan != old.loan || c.booked() != old.booked()
			if len(c.stakes) > 0 || !c.soft().Union(c.refused).Empty() {
				own.claims = append(own.claims, c)
				own.prices.addClaim(&c)
			}
		}
	}
	for c := range t.foreignClaims() {
		own.prices.addClaim(c)
	}
	own.prices.add(firm, booked)
	own.sumUp()
	t.own = own
}

// contenders returns the claims of all links that have an end here or next door.
// They are valid until the next call.
func (t *Table) contenders() []claim {
	all := t.scratch[:0]
	for c := range t.foreignClaims() {
		all = append(all, *c)
	}
	for _, p := range t.peers {
		out, in := link{t.self, p.End}, link{p.End, t.self}
		all = append(all,
			claim{link: out, stakes: t.stakes(out), leased: p.lease.leased, bid: p.lease.bid},
			claim{link: in, stakes: t.stakes(in)})
		if p.Usable {
			all = append(all, p.advert.claim(in))
		}
	}
	t.scratch = all
	return all
}

// contest returns c without the slots that it loses to other links, and the
// slots that any of them still lays claim to.
func contest(c claim, firm slots.Set, contenders []claim) (left claim, rivals slots.Set) {
	c.leased, c.bid = c.leased.Minus(firm), c.bid.Minus(firm)
	if c.soft().Empty() {
		return c, rivals
	}
	for i := range contenders {
		r := &contenders[i]
		if r.link == c.link || !r.soft().Overlaps(c.soft()) {
			continue
		}
		rivals = rivals.Union(r.soft())
		c.leased = c.leased.Minus(r.bid)
		if r.before(c.link) {
			c.leased, c.bid = c.leased.Minus(r.leased), c.bid.Minus(r.bid)
		}
	}
	return c, rivals
}

// sending updates the lease to a neighbour, and returns its claim.
func (t *Table) sending(p *peer, firm slots.Set, contenders []claim) claim {
	l, out := &p.lease, link{t.self, p.End}
	answer := p.advert.claim(out)
	granted := answer.leased
	firm = firm.Union(p.advert.booked).Union(t.commons())
	c, rivals := contest(claim{link: out, leased: l.leased.Intersect(granted), bid: l.bid.Minus(answer.refused)}, firm, contenders)
	won := c.bid.Intersect(granted).Minus(rivals)
	c.leased, c.bid = c.leased.Union(won), c.bid.Minus(won)
	if c.stakes = t.stakes(out); !c.soft().Empty() {
		c.loan = answer.loan
	}
	c.wealth = priceOf(worth(c.soft(), c.booked(), c.loan, t.runCost()))
	l.leased, l.bid = c.leased, c.bid
	if !won.Empty() && t.Wary() {
		l.fresh, l.ripeAt = l.fresh.Union(won), unit.Never
	}
	return c
}

// receiving returns the answer to a neighbour's lease and bid.
func (t *Table) receiving(p *peer, firm slots.Set, contenders []claim) claim {
	in := link{p.End, t.self}
	if !p.Usable {
		return claim{link: in}
	}
	c, rivals := contest(p.advert.claim(in), firm.Union(slots.Span(0, slots.MaxSlots).Minus(t.timing.Data())), contenders)
	c.refused = p.advert.claim(in).bid.Minus(c.bid)
	c.leased, c.bid = c.leased.Union(c.bid.Minus(rivals)), c.bid.Intersect(rivals)
	if c.loan = 0; !c.soft().Empty() {
		c.loan = t.asks(p)
	}
	return c
}
