package reserve

import (
	"encoding/binary"

	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

// The TLVs of a survey, which follow its path, priority and fault.
const (
	tlvWire = iota + 1
	tlvRadio
	tlvBundle
)

func (s *survey) append(b []byte) []byte {
	b = s.fault.append(append(s.path.append(b), s.priority))
	for _, p := range s.ports {
		v := appendEnd(nil, p.End)
		if !p.slotted {
			b = wire.AppendTLV(b, tlvWire, appendRate(appendRate(v, p.rate), p.spare))
			continue
		}
		v = appendChannel(v, p.channel)
		for _, set := range [...]slots.Set{p.near.Firm, p.near.Soft, p.near.Held, p.near.Room} {
			v = wire.AppendSet(v, set)
		}
		v = appendInts(v, len(p.hears))
		for _, e := range p.hears {
			v = appendEnd(v, e)
		}
		b = wire.AppendTLV(b, tlvRadio, v)
	}
	for _, r := range s.bundles {
		v := appendWindow(appendInts(nil, r.hop, int(r.direction), r.firm, r.all), r.window)
		b = wire.AppendTLV(b, tlvBundle, appendChannel(v, r.channel))
	}
	return b
}

func readSurvey(r *wire.Reader) *survey {
	s := &survey{path: readPath(r), priority: r.U8(), fault: readFault(r)}
	for r.Len() > 0 {
		typ, value := r.TLV()
		v := wire.NewReader(value)
		if s.readField(typ, v); v.Err() != nil {
			r.Fail()
		}
	}
	return s
}

func (s *survey) readField(typ uint8, r *wire.Reader) {
	switch typ {
	case tlvWire:
		s.ports = append(s.ports, portReport{End: readEnd(r), rate: max(readRate(r), 1), spare: readRate(r)})
	case tlvRadio:
		p := portReport{
			End: readEnd(r), slotted: true, channel: readChannel(r),
			near: tdma.Surroundings{Firm: r.Set(), Soft: r.Set(), Held: r.Set(), Room: r.Set()},
		}
		for range r.Count(2 * maxHops) {
			p.hears = append(p.hears, readEnd(r))
		}
		s.ports = append(s.ports, p)
	case tlvBundle:
		s.bundles = append(s.bundles, bundleReport{
			hop: r.Count(maxHops), direction: direction(r.Count(1)), firm: r.Count(maxBytes), all: r.Count(maxBytes),
			window: readWindow(r), channel: readChannel(r),
		})
	}
}

func appendEnd(b []byte, e tdma.End) []byte {
	return append(binary.BigEndian.AppendUint32(b, uint32(e.Node)), e.Port)
}

func readEnd(r *wire.Reader) tdma.End { return tdma.End{Node: nodestate.ID(r.U32()), Port: r.U8()} }
