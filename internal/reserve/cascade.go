package reserve

import (
	"slices"

	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/slots"
)

// cascade turns the survey into a problem for the allocator. New windows get
// room for so many flows; tidy ones also keep out of other windows' room.
func (p *planner) cascade(period, flows, limit int, tidy bool) slots.Cascade {
	c := slots.Cascade{
		Frame: p.Timing.Slots, Period: period, Gap: p.Timing.Count(hopGap),
		Rule: slots.Acknowledged, Hears: p.hears,
	}
	for d := range directions(p.spec) {
		var hops []slots.Hop
		previous := noLimit
		for _, hop := range p.slottedHops(d) {
			h := p.hop(hop, d, period, flows, tidy)
			h.Lead = hop != previous+1 && hop != previous-1
			hops, previous = append(hops, h), hop
		}
		c.Directions, c.Limits = append(c.Directions, hops), append(c.Limits, limit)
	}
	return c
}

// slottedHops returns the hops that have slots, in the order of travel.
func (p *planner) slottedHops(d direction) []int {
	var hops []int
	for hop := range p.path {
		if p.access(hop) == slotted {
			hops = append(hops, hop)
		}
	}
	if d == inbound {
		slices.Reverse(hops)
	}
	return hops
}

// newSlottedHops returns those of them that are to be planned.
func (p *planner) newSlottedHops() []int {
	return slices.DeleteFunc(p.slottedHops(outbound), func(hop int) bool { return hop < p.first() })
}

func (p *planner) hop(hop int, d direction, period, flows int, tidy bool) slots.Hop {
	if hop < p.first() {
		// Its slots are among those that the other hops see taken, so it needs no rivals.
		apart := len(p.ports) + 4*hop + 2*int(d)
		return slots.Hop{Link: slots.Link{From: apart, To: apart + 1}, Shared: []slots.Choice{{Window: p.kept.grants[d][hop].window}}}
	}
	near, far := p.reports(hop)
	channel, bytes := p.channel(hop), p.bytes(period)
	taken := p.taken(near).Union(p.taken(far))
	h := slots.Hop{
		Link: slots.Link{From: p.number(near.End), To: p.number(far.End)},
		Open: p.Timing.Data().Minus(taken),
		Cost: channel.Slots(bytes, p.Timing),
	}
	if d == inbound {
		h.Link.From, h.Link.To = h.Link.To, h.Link.From
	}
	if tidy {
		h.Open = h.Open.Minus(near.near.Room).Minus(far.near.Room)
	}
	h.Len = max(h.Cost, min(channel.Slots(flows*bytes, p.Timing), (period-p.Timing.Control)/roomShare))
	for _, b := range p.bundles {
		if b.hop != hop || b.direction != d || b.window.Period != period {
			continue
		}
		have, need := b.channel.Slots(b.all, p.Timing), p.head(hop, d, b.window)
		growth := b.window.Head(need, p.Timing.Slots).Minus(b.window.Head(have, p.Timing.Slots))
		if need <= b.window.Len && !growth.Overlaps(taken) {
			h.Shared = append(h.Shared, slots.Choice{Window: b.window, Cost: min(max(need-have, 0), h.Cost-1)})
		}
	}
	return h
}

// head returns how many slots of a window are in use once the flow is in it.
func (p *planner) head(hop int, d direction, w slots.Window) int {
	channel, bytes := p.channel(hop), p.bytes(w.Period)
	for _, b := range p.bundles {
		if b.hop != hop || b.direction != d || b.window != w {
			continue
		}
		if channel = channel.Worse(b.channel); p.preempt {
			bytes += b.firm
		} else {
			bytes += b.all
		}
	}
	return channel.Slots(bytes, p.Timing)
}

// taken returns the slots near a radio that the flow cannot have.
func (p *planner) taken(r *portReport) slots.Set {
	taken := r.near.Firm
	if !p.preempt {
		taken = taken.Union(r.near.Soft)
	}
	return taken.Union(r.near.Held)
}

func (p *planner) channel(hop int) tdma.Channel {
	near, far := p.reports(hop)
	return near.channel.Worse(far.channel)
}

func (p *planner) bytes(period int) int {
	return bytesPerPeriod(p.spec, p.Timing.Length(period), p.MTU)
}

// number returns the allocator's name for a radio.
func (p *planner) number(e tdma.End) int {
	return slices.IndexFunc(p.ports, func(r portReport) bool { return r.End == e })
}

func (p *planner) hears(x, y int) bool {
	return x < len(p.ports) && y < len(p.ports) && p.ports[x].hearsRadio(&p.ports[y])
}
