package reserve

import (
	"slices"

	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// A survey is what the nodes of a path have told a probe.
type survey struct {
	path     Path
	priority uint8
	ports    []portReport
	bundles  []bundleReport
	// fault ends the probe at the node that meets it.
	fault fault
}

// A portReport describes one port on the path.
type portReport struct {
	tdma.End
	slotted bool
	// On a slotted port, channel and near are set, and hears lists the path's
	// other radios that are heard.
	channel tdma.Channel
	near    tdma.Surroundings
	hears   []tdma.End
	// On a wire, rate is its speed and spare what flows may still send on it.
	rate, spare unit.Rate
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
	if i := slices.IndexFunc(s.ports, func(r portReport) bool { return r.End == e }); i >= 0 {
		return &s.ports[i]
	}
	return nil
}

// complete reports whether both ends of every hop are described, and alike.
func (s *survey) complete() bool {
	for hop := range s.path {
		near, far := s.path.ends(hop)
		if a, b := s.port(near), s.port(far); a == nil || b == nil || a.slotted != b.slotted {
			return false
		}
	}
	return true
}

// held returns a hop near which another flow holds slots.
func (s *survey) held() (hop int, found bool) {
	for hop := range s.path {
		if near, far := s.path.ends(hop); !s.port(near).near.Held.Union(s.port(far).near.Held).Empty() {
			return hop, true
		}
	}
	return 0, false
}

// report adds this node, the i-th, to a survey.
func (a *Agent) report(s *survey, i int) {
	for _, side := range s.path.sides(i) {
		port, kind := a.usable(side)
		if kind != noFault {
			s.fault = fault{kind, side.hop}
			return
		}
		if self := (tdma.End{Node: a.self, Port: side.neighbor.Port}); s.port(self) == nil {
			s.ports = append(s.ports, a.reportPort(s, self, port))
		}
		if side.onward {
			s.bundles = append(s.bundles, a.reportBundles(side, s.priority)...)
		}
	}
}

// usable returns the port of a hop, or why nothing can be reserved on it.
func (a *Agent) usable(s side) (Port, faultKind) {
	port, up := a.net.Link(s.neighbor)
	switch {
	case !up:
		return port, linkDown
	case port.Table != nil && !port.Table.Usable(s.peer()):
		return port, outOfSync
	}
	return port, noFault
}

func (a *Agent) reportPort(s *survey, self tdma.End, port Port) portReport {
	if port.Table == nil {
		return portReport{End: self, rate: wireRate(port), spare: a.wireSpare(self.Port, port, s.priority)}
	}
	r := portReport{End: self, slotted: true, channel: port.Table.Channel(), near: port.Table.Surroundings(s.priority)}
	for hop := range s.path {
		near, far := s.path.ends(hop)
		for _, e := range [...]tdma.End{near, far} {
			if port.Table.Hears(e) && !slices.Contains(r.hears, e) {
				r.hears = append(r.hears, e)
			}
		}
	}
	return r
}

func (a *Agent) reportBundles(s side, priority uint8) []bundleReport {
	var reports []bundleReport
	for _, b := range a.bundles() {
		if b.neighbor != s.neighbor {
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
