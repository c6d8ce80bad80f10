package forward

import (
	"time"

	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// RateMargin is the share by which a flow may exceed its rate, so that a
	// sender's fast clock costs it nothing. Reservations allow for it.
	RateMargin = 0.005
	// burstTolerance is how far a flow may run ahead of its peak rate: a video
	// frame leaves its encoder all at once.
	burstTolerance = 100 * time.Millisecond

	// A flow's queue holds this much of its rate, and flowQueueFloor bytes more.
	flowQueueTime  = 500 * time.Millisecond
	flowQueueFloor = 8 << 10
)

// A policer is when the next packet would come if a rate were kept exactly.
type policer unit.Instant

// allow reports whether a packet is within the rate, and if so charges for it.
func (p *policer) allow(now unit.Instant, size int, rate unit.Rate, tolerance time.Duration) bool {
	if unit.Instant(*p).Sub(now) > tolerance {
		return false
	}
	p.charge(now, size, rate)
	return true
}

func (p *policer) charge(now unit.Instant, size int, rate unit.Rate) {
	*p = policer(max(unit.Instant(*p), now).Add(unit.Rate(float64(rate) * (1 + RateMargin)).TimeFor(size)))
}

// flow is a Flow with its queue and its policers.
type flow struct {
	*Flow
	lane
	// floor and excess police the flow where it enters. pace follows its rate at
	// every hop.
	floor, excess, pace policer
	number              uint16
	ahead               headStart
	// branches has those of a group's flow that take this link.
	branches branchSet
	// feed holds what waits to enter a wormhole.
	feed bulk
}

func (fl *flow) matches(h ippacket.Header) bool {
	s := &fl.Entry.Spec
	far := h.Dst
	if fl.Key.Reverse {
		far = h.Src
	}
	return far == s.To && matchesService(h, s.Proto, s.Port, s.DSCP)
}

// slotsToWait returns how soon, from a slot, the flow's next own slot comes.
func (fl *flow) slotsToWait(slot int) int {
	if r, ok := fl.Slots.RunFrom(slot); ok {
		return r.Start - slot
	}
	r, _ := fl.Slots.RunFrom(0)
	return r.Start + slots.MaxSlots - slot
}

// enter copies a packet that is within a flow's rate into the flow.
func (f *Forwarder) enter(now unit.Instant, fl *flow, payload []byte) {
	p := f.wrap(payload, trailerSize)
	envelope(p.Data).setFlow(fl.Key, fl.number)
	fl.number++
	p.Born = now
	f.queueReserved(now, p, fl)
}

// queueReserved gives a packet its place among those of the flows that share its
// window: by arrival, unless its flow is further ahead of its rate than waiting
// for windows explains. So one flow's burst delays no other.
func (f *Forwarder) queueReserved(now unit.Instant, p *fq.Packet, fl *flow) {
	if fl.bytes() > flowQueueFloor+fl.Rate.BytesIn(flowQueueTime) {
		f.discard(p, DropQueueFull)
		return
	}
	fl.pace.charge(now, len(envelope(p.Data).payload())+PacketOverhead, max(fl.Pace, fl.Rate))
	f.flows.lastPlace = max(f.flows.lastPlace+1, now)
	p.Enqueued = max(f.flows.lastPlace, unit.Instant(fl.pace).Add(-2*f.snap.Timing.Frame()))
	fl.queue.Push(p)
}

// feedWormholes moves packets into wormholes at their rates, and returns when
// the next may go.
func (f *Forwarder) feedWormholes(now unit.Instant) unit.Instant {
	next := unit.Never
	for _, fl := range f.flows.fed {
		for waiting, _ := fl.feed.size(); waiting > 0; waiting, _ = fl.feed.size() {
			if due := unit.Instant(fl.floor).Add(-fl.Entry.Tolerance); due > now {
				next = min(next, due)
				break
			}
			p := fl.feed.pop(now)
			fl.floor.charge(now, len(p.Data), fl.Rate)
			f.enter(now, fl, p.Data)
			f.pool.Put(p)
		}
	}
	return next
}
