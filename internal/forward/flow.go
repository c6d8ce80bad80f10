package forward

import (
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// RateMargin is the share by which a flow may exceed its rate, so that a
	// sender's fast clock costs it nothing. Reservations allow for it.
	RateMargin = 0.005

	// A flow's queue holds this much of its rate, and flowQueueFloor bytes more.
	flowQueueTime  = 500 * time.Millisecond
	flowQueueFloor = 8 << 10
)

// flow is a Flow with its queue and its policer.
type flow struct {
	*Flow
	lane
	// due is when the next packet would come if the flow kept exactly to its rate.
	due unit.Instant
	// finish is when the last packet queued would have left at the flow's own
	// rate. Flows are served in that order, so one's burst delays no other.
	finish unit.Instant
}

// conforms polices the flow: it reports whether a packet is within the rate,
// and if so charges for it.
func (fl *flow) conforms(now unit.Instant, size int) bool {
	if fl.due.Sub(now) > fl.Entry.Tolerance {
		return false
	}
	fl.due = max(fl.due, now).Add(fl.timeFor(size))
	return true
}

func (fl *flow) timeFor(size int) time.Duration {
	return unit.Rate(float64(fl.Rate) * (1 + RateMargin)).TimeFor(size)
}

func (fl *flow) matches(h ippacket.Header) bool {
	s := &fl.Entry.Spec
	far := h.Dst
	if fl.Key.Reverse {
		far = h.Src
	}
	return far == s.To &&
		(s.Proto == 0 || s.Proto == api.Proto(h.Proto)) &&
		(s.Port == 0 || h.HasPorts && (s.Port == h.SrcPort || s.Port == h.DstPort)) &&
		(s.DSCP == nil || *s.DSCP == api.DSCP(h.DSCP))
}

// slotsToWait returns how soon, from a slot, the flow's next own slot comes.
func (fl *flow) slotsToWait(slot int) int {
	if r, ok := fl.Slots.RunFrom(slot); ok {
		return r.Start - slot
	}
	r, _ := fl.Slots.RunFrom(0)
	return r.Start + slots.MaxSlots - slot
}

// flowTable holds the flows that this node sends on.
type flowTable struct {
	byKey map[FlowKey]*flow
	// entering lists the flows that enter the mesh here, by the node that they leave it at.
	entering map[nodestate.ID][]*flow
	all      []*flow
}

// admit returns a flow that a local packet belongs to and is within the rate
// of. Only a reservation can earn a packet reserved time, never its own marks.
func (t *flowTable) admit(now unit.Instant, h ippacket.Header, to nodestate.ID, size int) *flow {
	for _, fl := range t.entering[to] {
		if fl.matches(h) && fl.conforms(now, size) {
			return fl
		}
	}
	return nil
}

// update follows the snapshot. Flows that stay keep their queues and policers;
// the packets of the others go on as best effort.
func (t *flowTable) update(now unit.Instant, f *Forwarder) {
	old := *t
	*t = flowTable{byKey: make(map[FlowKey]*flow), entering: make(map[nodestate.ID][]*flow)}
	for _, q := range f.peers {
		q.flows = q.flows[:0]
	}
	for i := range f.snap.Flows {
		next := &f.snap.Flows[i]
		q := f.peers[next.Next]
		if q == nil || !q.usable {
			continue
		}
		fl := old.byKey[next.Key]
		if fl == nil || fl.Next != next.Next {
			fl = new(flow)
		}
		fl.Flow = next
		t.byKey[fl.Key], t.all, q.flows = fl, append(t.all, fl), append(q.flows, fl)
		if fl.Entry != nil {
			t.entering[fl.Entry.Exit] = append(t.entering[fl.Entry.Exit], fl)
		}
	}
	for _, fl := range old.all {
		if t.byKey[fl.Key] != fl {
			fl.drain(func(p *fq.Packet) { f.route(now, p) })
		}
	}
}

func (f *Forwarder) queueReserved(now unit.Instant, p *fq.Packet, fl *flow) {
	if fl.bytes() > flowQueueFloor+fl.Rate.BytesIn(flowQueueTime) {
		f.discard(p, DropQueueFull)
		return
	}
	fl.finish = max(fl.finish, now).Add(fl.timeFor(len(p.Data) - ipOffset))
	p.Enqueued = fl.finish
	fl.queue.Push(p)
}
