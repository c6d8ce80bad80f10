package nodestate

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"

	"github.com/meshd/meshd/internal/wire"
)

// The TLV types of a state's body. A relay passes the body on byte for byte,
// so types that it does not know still reach the nodes that do.
const (
	fieldName     = 1
	fieldAddress  = 2
	fieldAnnounce = 3
	fieldLink     = 4
	fieldMetric   = 5
	fieldUnheard  = 6
	fieldGroup    = 7

	fieldFix             = 16
	fieldBattery         = 17
	fieldReceiveFraction = 18
	fieldQueue           = 19
	fieldReserved        = 20
	fieldDoze            = 21
	fieldTrust           = 22
	fieldCost            = 23
	fieldPropagation     = 24
	fieldInference       = 25
)

func appendBody(b []byte, s *State) []byte {
	if s.Name != "" {
		b = wire.AppendTLV(b, fieldName, []byte(s.Name))
	}
	for _, p := range s.Addresses {
		b = wire.AppendTLV(b, fieldAddress, wire.AppendPrefix(nil, p))
	}
	for _, p := range s.Announce {
		b = wire.AppendTLV(b, fieldAnnounce, wire.AppendPrefix(nil, p))
	}
	for _, l := range s.Links {
		b = wire.AppendTLV(b, fieldLink, appendLink(nil, l))
	}
	for _, id := range s.Unheard {
		b = wire.AppendTLV(b, fieldUnheard, binary.BigEndian.AppendUint32(nil, uint32(id)))
	}
	for _, m := range s.Groups {
		b = wire.AppendTLV(b, fieldGroup, appendMembership(nil, m))
	}
	for _, w := range s.Metrics {
		b = wire.AppendTLV(b, fieldMetric, bytes.TrimRight(w[:], "\x00"))
	}
	return appendReadings(b, &s.Readings)
}

func decodeBody(id ID, body []byte) (*State, error) {
	if len(body) > maxBody {
		return nil, fmt.Errorf("%w: it takes %d bytes, more than %d", ErrImpossible, len(body), maxBody)
	}
	s := &State{ID: id}
	if err := eachTLV(body, s.readField); err != nil {
		return nil, err
	}
	return s, s.Validate()
}

// eachTLV calls read on each TLV of b. Bytes that read leaves are ignored,
// which lets a later version lengthen a field.
func eachTLV(b []byte, read func(typ uint8, value *wire.Reader)) error {
	r := wire.NewReader(b)
	for r.Len() > 0 {
		typ, value := r.TLV()
		if r.Err() != nil {
			break
		}
		field := wire.NewReader(value)
		read(typ, field)
		if err := field.Err(); err != nil {
			return err
		}
	}
	return r.Err()
}

func (s *State) readField(typ uint8, r *wire.Reader) {
	switch typ {
	case fieldName:
		s.Name = string(r.Rest())
	case fieldAddress:
		s.Addresses = append(s.Addresses, r.Prefix())
	case fieldAnnounce:
		s.Announce = append(s.Announce, r.Prefix())
	case fieldLink:
		s.Links = append(s.Links, readLink(r))
	case fieldUnheard:
		s.Unheard = append(s.Unheard, ID(r.U32()))
	case fieldGroup:
		s.Groups = append(s.Groups, readMembership(r))
	case fieldMetric:
		var w Weights
		copy(w[:], r.Rest())
		s.Metrics = append(s.Metrics, w)
	default:
		s.Readings.readField(typ, r)
	}
}

// A share of 0 to 1 travels as one byte.
func shareByte(v float64) byte         { return byte(math.Round(v * 255)) }
func readShare(r *wire.Reader) float64 { return float64(r.U8()) / 255 }
