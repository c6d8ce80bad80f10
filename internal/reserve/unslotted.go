package reserve

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// wireShare is the most of a wire's rate that flows may reserve.
	wireShare = 0.75
	// unknownWire stands in for the speed of a wire whose driver gives none.
	unknownWire = 100 * unit.Mbit
	// frameOverhead is what a packet costs in a frame of its own, and
	// wireOverhead that with Ethernet's framing.
	frameOverhead = linklayer.UnicastOverhead + forward.PacketOverhead
	wireOverhead  = 38 + frameOverhead
	// handling covers a node's work on a packet, and the frames that the driver
	// already holds.
	handling = 2 * time.Millisecond
	// contendedFrames is how many full frames a packet is expected to wait for
	// on a contended hop, its retries included.
	contendedFrames = 4
)

func wireRate(l Link) unit.Rate { return cmp.Or(l.Rate, unknownWire) }

// wireLoad returns the rate that a flow takes on a wire.
func wireLoad(spec api.FlowSpec) unit.Rate {
	size := cmp.Or(spec.PacketSize, smallPacket)
	return unit.Rate(float64(spec.Rate) * float64(size+treeOverhead(spec)+wireOverhead) / float64(size))
}

// wireSpare returns the rate that a flow of a priority can still send on a port.
// It is negative if the port is overbooked.
func (a *Agent) wireSpare(port uint8, link Link, priority uint8) unit.Rate {
	spare := unit.Rate(min(wireShare, 1-a.policy.BestEffortShare) * float64(wireRate(link)))
	for l, s := range a.uses() {
		if l.spec.Priority >= priority && l.sendsOnWire(s, port) {
			spare -= wireLoad(l.spec)
		}
	}
	return spare
}

// airLoad returns the airtime of one direction of a flow on a contended hop.
func airLoad(spec api.FlowSpec, rate unit.Rate, measured linkReport) csma.Share {
	const typicalPacket = 1000
	size := cmp.Or(spec.PacketSize, typicalPacket)
	packets := float64(spec.Rate) / 8 / float64(size) * 100 / float64(measured.delivery)
	share := packets * slots.Unicast(rate).Of(size+treeOverhead(spec)+frameOverhead).Seconds()
	return csma.Share(math.Ceil(min(share, 1000) * float64(csma.Whole)))
}

// unslotted returns the grant of a hop that has no slots.
func (p *planner) unslotted(hop int) grant {
	near, far := p.reports(hop)
	rate, measured := min(near.rate, far.rate), p.link(hop)
	g := grant{access: near.access, delay: handling + measured.delay}
	if g.access == wired {
		// Behind a full frame of best effort and one of another flow, then itself.
		g.delay += rate.TimeFor(3 * (p.MTU + wireOverhead))
		return g
	}
	g.delay += contendedFrames * slots.Unicast(rate).Of(p.MTU)
	g.load = airLoad(p.spec, rate, measured)
	return g
}

// shortfall returns the first hop without slots that lacks what the flow needs.
func (p *planner) shortfall() (hop int, lack string) {
	for hop := p.first(); hop < len(p.path); hop++ {
		near, far := p.reports(hop)
		for _, r := range [...]*portReport{near, far} {
			switch {
			case r.access == wired && (r == near || p.spec.BothWays) && r.spare < p.sentOn(r):
				return hop, fmt.Sprintf("has %v left for flows, and this one needs %v with its headers", r.spare, p.sentOn(r))
			case r.access == contended && p.airNear(r) > r.air:
				return hop, fmt.Sprintf("has %s of the airtime left for flows, and this one's hops there need %s", percent(r.air), percent(p.airNear(r)))
			}
		}
	}
	return 0, ""
}

// sentOn returns the rate that the flow sends on a wired port. A relay that has
// both of its hops on one port sends both directions there.
func (p *planner) sentOn(r *portReport) (sum unit.Rate) {
	for hop := p.first(); hop < len(p.path); hop++ {
		if near, far := p.path.ends(hop); near == r.End || far == r.End && p.spec.BothWays {
			sum += wireLoad(p.spec)
		}
	}
	return sum
}

// airNear returns what all of the flow's hops take of the air around a radio.
func (p *planner) airNear(r *portReport) (sum csma.Share) {
	for hop := p.first(); hop < len(p.path); hop++ {
		if p.access(hop) == contended && r.within(p.reports(hop)) {
			sum += csma.Share(directions(p.spec)) * p.unslotted(hop).load
		}
	}
	return sum
}

func percent(s csma.Share) string { return fmt.Sprintf("%.0f%%", 100*float64(s)/float64(csma.Whole)) }

// checkContended returns what has gone wrong with the estimates of a hop.
func checkContended(l *leg, s side, link Link) faultKind {
	const worse = 1.5 // a link's delivery wavers; this much more is a change
	g := l.grants[outbound][s.hop]
	switch priority := l.spec.Priority; {
	case link.Shared.Near(priority) <= csma.Ceiling:
	case l.state == held:
		return airFull
	case priority < math.MaxUint8 && link.Shared.Near(priority+1) > 0:
		return preempted
	default:
		return slowedDown
	}
	switch {
	case !s.onward: // the other end measures
	case float64(airLoad(l.spec, link.Rate, reportLink(s.hop, link))) > worse*float64(g.load):
		return slowedDown
	case link.Delay > g.delay+l.leeway():
		return delayRose
	}
	return noFault
}

// leeway is each hop's part of the time between the flow's bound and the most that it
// accepts. A flow that broke within it would be slower as best effort, and might find
// no room to come back. The measured figures tell its source if it misses the bound.
func (p plan) leeway() time.Duration {
	return max(p.spec.MaxDelay-p.bound, 0) / time.Duration(len(p.path))
}
