package reserve

import (
	"slices"
	"time"

	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A survey is what the nodes of a path have told a probe.
type survey struct {
	path     Path
	priority uint8
	ports    []portReport
	links    []linkReport
	bundles  []bundleReport
	// fault ends the probe at the node that meets it.
	fault fault
	extra extra
}

// A portReport describes one port on the path.
type portReport struct {
	tdma.End
	access access
	// hears lists the path's other radios that are heard.
	hears []tdma.End
	// channel and near describe a slotted port.
	channel tdma.Channel
	near    tdma.Surroundings
	// On other ports rate is the speed. Flows may still send spare on a wire,
	// and use air around a contended radio.
	rate, spare unit.Rate
	air         csma.Share
}

// A linkReport gives the measurements of a hop without slots.
type linkReport struct {
	hop   int
	delay time.Duration
	// delivery is in percent, and at least one.
	delivery int
}

// A bundleReport describes a window that flows share on one hop.
type bundleReport struct {
	hop       int
	direction direction
	window    slots.Window
	channel   tdma.Channel
	// firm is the bytes a period of the flows that the new one must leave
	// alone, and all those of every flow.
	firm, all int
}

func (s *survey) port(e tdma.End) *portReport {
	for i := range s.ports {
		if s.ports[i].End == e {
			return &s.ports[i]
		}
	}
	return nil
}

func (s *survey) reports(hop int) (near, far *portReport) {
	a, b := s.path.ends(hop)
	return s.port(a), s.port(b)
}

func (s *survey) link(hop int) linkReport {
	if i := slices.IndexFunc(s.links, func(r linkReport) bool { return r.hop == hop }); i >= 0 {
		return s.links[i]
	}
	return linkReport{hop: hop, delivery: 100}
}

func (s *survey) clone() *survey {
	return &survey{slices.Clone(s.path), s.priority, slices.Clone(s.ports), slices.Clone(s.links), slices.Clone(s.bundles), s.fault, s.extra}
}

// verdict returns the survey's fault. Ends that are not described alike count as one.
func (s *survey) verdict() fault {
	for hop := 0; hop < len(s.path) && s.fault.kind == noFault; hop++ {
		if near, far := s.reports(hop); near == nil || far == nil || near.access != far.access {
			return fault{mismatched, hop}
		}
	}
	return s.fault
}

// held returns a hop near which another flow holds slots.
func (s *survey) held() (hop int, found bool) {
	for hop := range s.path {
		if near, far := s.reports(hop); !near.near.Held.Union(far.near.Held).Empty() {
			return hop, true
		}
	}
	return 0, false
}

// withoutHolds returns the survey as it would be if every hold came free.
func (s *survey) withoutHolds() *survey {
	free := s.clone()
	for i := range free.ports {
		free.ports[i].near.Held = slots.Set{}
	}
	return free
}

// report adds one of this node's hops to a survey.
func (a *Agent) report(s *survey, side side) {
	link, kind := a.admitting(side)
	if kind != noFault {
		s.fault = fault{kind, side.hop}
		return
	}
	if self := (tdma.End{Node: a.self, Port: side.neighbor.Port}); s.port(self) == nil {
		s.ports = append(s.ports, a.reportPort(s, self, link))
	}
	switch {
	case !side.onward:
	case link.access() == slotted:
		s.bundles = append(s.bundles, a.reportBundles(side, s.priority)...)
	default:
		s.links = append(s.links, reportLink(side.hop, link))
	}
}

// usable returns the link of a hop, or why nothing can be reserved on it.
func (a *Agent) usable(s side) (Link, faultKind) {
	link, up := a.net.Link(s.neighbor)
	switch {
	case !up:
		return link, linkDown
	case link.Mismatched:
		return link, mismatched
	case link.Dozes:
		return link, dozing
	case link.Unsettled, link.Table != nil && !link.Table.Usable(s.peer()):
		return link, outOfSync
	}
	return link, noFault
}

func (a *Agent) reportPort(s *survey, self tdma.End, link Link) portReport {
	r := portReport{End: self, access: link.access()}
	switch r.access {
	case slotted:
		r.channel, r.near = link.Table.Channel(), link.Table.Surroundings(s.priority)
	case contended:
		r.rate, r.air = link.Rate, max(csma.Share(float64(csma.Ceiling)*(1-a.policy.BestEffortShare))-link.Shared.Crowding(s.priority), 0)
	default:
		r.rate, r.spare = wireRate(link), max(a.wireSpare(self.Port, link, s.priority), 0)
	}
	for hop := range s.path {
		near, far := s.path.ends(hop)
		for _, e := range [...]tdma.End{near, far} {
			if link.hears(e) && !slices.Contains(r.hears, e) {
				r.hears = append(r.hears, e)
			}
		}
	}
	return r
}

func reportLink(hop int, l Link) linkReport {
	return linkReport{hop, l.Delay, max(int(100*l.Delivery), 1)}
}

func (a *Agent) reportBundles(s side, priority uint8) []bundleReport {
	var reports []bundleReport
	for _, b := range a.bundles() {
		if b.neighbor != s.neighbor || !b.scatter.Empty() {
			continue
		}
		r := bundleReport{hop: s.hop, direction: inbound, window: b.window, channel: b.channel()}
		if b.sending {
			r.direction = outbound
		}
		for _, m := range b.members {
			if r.all += m.bytes; m.leg.spec.Priority >= priority {
				r.firm += m.bytes
			}
		}
		reports = append(reports, r)
	}
	return reports
}

// within reports whether the radio is, or hears, an end of a hop.
func (r *portReport) within(near, far *portReport) bool {
	return near == r || far == r || near.hearsRadio(r) || far.hearsRadio(r)
}

func (r *portReport) hearsRadio(other *portReport) bool {
	return slices.Contains(r.hears, other.End) || slices.Contains(other.hears, r.End)
}
