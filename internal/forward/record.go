package forward

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

// The records that frames carry. Unknown types are skipped.
const (
	recordPacket linklayer.RecordType = linklayer.FirstRecordType + iota
	recordFlowPacket
	recordStamp
	RecordBeacon
	RecordProbe
	RecordRouting
	RecordReservation
	RecordSlots
	recordDeparture
	recordOverrun
)

// A queued record starts with its type. An IP packet then has an envelope:
//
//	best effort: hop limit(1) destination(4) metric(1) unused(1)
//	reserved:    hop limit(1) source(4)      reverse(1 bit) flow number(15 bits)
//
// The two have one length, so that a packet can be demoted in place.
const (
	envelopeSize = 7
	ipOffset     = 1 + envelopeSize

	// PacketOverhead is what a frame spends on each IP packet in it.
	PacketOverhead = linklayer.RecordOverhead + envelopeSize
	// MaxFlowNumber is the largest FlowKey.Number.
	MaxFlowNumber = reverseBit - 1

	reverseBit      = 1 << 15
	initialHopLimit = 128
)

// envelope is a queued IP packet with its record type and envelope.
type envelope []byte

func (e envelope) hopLimit() uint8     { return e[1] }
func (e envelope) setHopLimit(n uint8) { e[1] = n }
func (e envelope) node() nodestate.ID  { return nodestate.ID(binary.BigEndian.Uint32(e[2:])) }
func (e envelope) reserved() bool      { return linklayer.RecordType(e[0]) == recordFlowPacket }
func (e envelope) ip() []byte          { return e[ipOffset:] }

func (e envelope) flow() FlowKey {
	n := binary.BigEndian.Uint16(e[6:])
	return FlowKey{e.node(), n &^ reverseBit, n&reverseBit != 0}
}

func (e envelope) set(t linklayer.RecordType, node nodestate.ID, rest uint16) {
	e[0] = byte(t)
	binary.BigEndian.PutUint32(e[2:], uint32(node))
	binary.BigEndian.PutUint16(e[6:], rest)
}

func (e envelope) setDestination(to nodestate.ID) { e.set(recordPacket, to, 0) }

func (e envelope) setFlow(k FlowKey) {
	if k.Reverse {
		k.Number |= reverseBit
	}
	e.set(recordFlowPacket, k.Source, k.Number)
}

// A Stamp opens every broadcast frame. It is written at the last moment.
type Stamp struct {
	// Seq counts the port's broadcast frames, so that losses show.
	Seq uint8
	// Timed is set on slotted ports, which send the fields below.
	Timed bool
	// Local is the sender's monotonic clock in microseconds, wrapping.
	Local uint32
	// Time and Skew are its mesh clock at that moment.
	Time slots.Time
	Skew float64
}

const (
	maxStampSize = 1 + 4 + binary.MaxVarintLen64 + 2
	skewUnit     = 0.05e-6
	// maxStampTime keeps sums of mesh times from overflowing. It is 146 years.
	maxStampTime = math.MaxInt64 / 2 / uint64(time.Microsecond)
)

func (s Stamp) append(b []byte) []byte {
	b = append(b, s.Seq)
	if !s.Timed {
		return b
	}
	b = binary.BigEndian.AppendUint32(b, s.Local)
	b = binary.AppendUvarint(b, uint64(time.Duration(s.Time).Microseconds()))
	return binary.BigEndian.AppendUint16(b, uint16(int16(math.Round(s.Skew/skewUnit))))
}

func parseStamp(b []byte) (Stamp, error) {
	r := wire.NewReader(b)
	s := Stamp{Seq: r.U8()}
	if s.Timed = r.Len() > 0; s.Timed {
		s.Local = r.U32()
		micros := r.Uvarint()
		if micros > maxStampTime {
			r.Fail()
		}
		s.Time = slots.Time(time.Duration(micros) * time.Microsecond)
		s.Skew = float64(int16(r.U16())) * skewUnit
	}
	return s, r.Err()
}
