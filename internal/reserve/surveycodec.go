package reserve

import (
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/slots"
)

// The TLVs of a survey, which follow its path, priority and fault.
const (
	tlvPort = iota + 1
	tlvLink
	tlvBundle
)

func (s *survey) append(b []byte) []byte {
	b = s.fault.append(append(s.path.append(b), s.priority))
	for _, p := range s.ports {
		b = wire.AppendTLV(b, tlvPort, p.append(nil))
	}
	for _, r := range s.links {
		b = wire.AppendTLV(b, tlvLink, appendDuration(appendInts(nil, r.hop, r.delivery), r.delay))
	}
	for _, r := range s.bundles {
		v := appendWindow(appendInts(nil, r.hop, int(r.direction), r.firm, r.all), r.window)
		b = wire.AppendTLV(b, tlvBundle, appendChannel(v, r.channel))
	}
	return s.extra.append(b)
}

func readSurvey(r *wire.Reader) *survey {
	s := &survey{path: readPath(r), priority: r.U8(), fault: readFault(r)}
	s.extra = readTLVs(r, s.readField)
	return s
}

func (s *survey) readField(typ uint8, r *wire.Reader) bool {
	switch typ {
	case tlvPort:
		s.ports = append(s.ports, readPort(r))
	case tlvLink:
		s.links = append(s.links, linkReport{hop: r.Count(maxHops), delivery: max(r.Count(100), 1), delay: readDuration(r)})
	case tlvBundle:
		s.bundles = append(s.bundles, bundleReport{
			hop: r.Count(maxHops), direction: direction(r.Count(1)), firm: r.Count(maxBytes), all: r.Count(maxBytes),
			window: readWindow(r), channel: readChannel(r),
		})
	default:
		return false
	}
	return true
}

func (p *portReport) append(b []byte) []byte {
	b = appendInts(wire.AppendEnd(b, p.End), int(p.access), len(p.hears))
	for _, e := range p.hears {
		b = wire.AppendEnd(b, e)
	}
	if p.access != slotted {
		return appendInts(appendRate(appendRate(b, p.rate), p.spare), int(p.air))
	}
	b = appendChannel(b, p.channel)
	for _, set := range [...]slots.Set{p.near.Firm, p.near.Soft, p.near.Held, p.near.Room} {
		b = wire.AppendSet(b, set)
	}
	return b
}

func readPort(r *wire.Reader) portReport {
	p := portReport{End: wire.ReadEnd[tdma.End](r), access: access(r.Count(int(contended)))}
	for range r.Count(2 * maxHops) {
		p.hears = append(p.hears, wire.ReadEnd[tdma.End](r))
	}
	if p.access == slotted {
		p.channel, p.near = readChannel(r), tdma.Surroundings{Firm: r.Set(), Soft: r.Set(), Held: r.Set(), Room: r.Set()}
	} else {
		p.rate, p.spare, p.air = max(readRate(r), 1), readRate(r), csma.Share(r.Count(int(csma.Whole)))
	}
	return p
}
