package forward

import (
	"time"

	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// flowTable holds the flows that this node sends on.
type flowTable struct {
	all []*flow
	// A flow to one host is in byKey, and one to a group in trees.
	byKey map[FlowKey]*flow
	trees map[FlowKey]*flowTree
	// entering lists the flows that local packets enter, by the node that they leave at.
	entering map[nodestate.ID][]*flow
	// fed lists the wormholes that start here, and wormholes finds them by their links.
	fed       []*flow
	wormholes map[Neighbor]*flow
	lastPlace unit.Instant
}

// policing is how a local packet stands to the flows, from the worst to the best.
type policing uint8

const (
	noFlow policing = iota
	aboveRate
	withinBurst
	withinRate
)

// police finds the flow that a local packet is within the rate of. Only a
// reservation can earn a packet reserved time, never its own marks.
func (t *flowTable) police(now unit.Instant, h ippacket.Header, to nodestate.ID, size int) (*flow, policing) {
	var over *flow
	for _, fl := range t.entering[to] {
		if !fl.matches(h) {
			continue
		}
		if fl.floor.allow(now, size, fl.Rate, fl.Entry.Tolerance) {
			return fl, withinRate
		}
		if over == nil || fl.Entry.Spec.Burst > 0 {
			over = fl
		}
	}
	switch {
	case over == nil:
		return nil, noFlow
	case over.Entry.Spec.Burst > over.Rate && over.excess.allow(now, size, over.Entry.Spec.Burst-over.Rate, burstTolerance):
		return nil, withinBurst
	}
	return nil, aboveRate
}

// update follows the snapshot. Flows that stay keep their queues and policers;
// the packets of the others go on as best effort.
func (t *flowTable) update(now unit.Instant, f *Forwarder) {
	old := *t
	if len(old.all)+len(old.trees)+len(f.snap.Flows)+len(f.snap.Exits) == 0 {
		return
	}
	*t = flowTable{
		byKey: make(map[FlowKey]*flow), entering: make(map[nodestate.ID][]*flow), wormholes: make(map[Neighbor]*flow),
		trees: carriedOver(now, old.trees), lastPlace: old.lastPlace,
	}
	t.addExits(f.snap.Exits)
	for _, q := range f.peers {
		q.flows = q.flows[:0]
	}
	for i := range f.snap.Flows {
		next := &f.snap.Flows[i]
		switch q := f.peers[next.Next]; {
		case q == nil || !q.usable:
		case len(next.Branches) > 0:
			q.flows = append(q.flows, t.addLink(old.trees[next.Key].link(next.Next), next))
		default:
			q.flows = append(q.flows, t.add(f, old.byKey[next.Key], next))
		}
	}
	for _, fl := range old.all {
		if !t.has(fl) {
			fl.drain(func(p *fq.Packet) { f.routeReserved(now, p) })
		}
	}
	for _, fl := range old.fed {
		if t.byKey[fl.Key] != fl {
			fl.feed.drain(now, func(p *fq.Packet) { f.route(now, p, nil) })
		}
	}
}

func (t *flowTable) add(f *Forwarder, fl *flow, next *Flow) *flow {
	if fl == nil || fl.Next != next.Next || fl.isWormhole() != next.isWormhole() {
		if old := fl; old == nil {
			fl = new(flow)
		} else { // the same flow on another link
			fl = &flow{floor: old.floor, excess: old.excess, number: old.number}
		}
		if next.isWormhole() {
			target := max(f.snap.Timing.Frame(), next.Rate.TimeFor(3000))
			fl.feed = f.newBulk(fq.Limits{Bytes: flowQueueFloor + next.Rate.BytesIn(time.Second), Target: target, Interval: 5 * target})
		}
	}
	fl.Flow = next
	t.all, t.byKey[fl.Key] = append(t.all, fl), fl
	switch {
	case fl.isWormhole():
		t.fed, t.wormholes[fl.Entry.Wormhole] = append(t.fed, fl), fl
	case fl.Entry != nil:
		t.entering[fl.Entry.Exit] = append(t.entering[fl.Entry.Exit], fl)
	}
	return fl
}
