package forward

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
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
	RecordTable
	recordDeparture
	recordOverrun
	recordDatagram
	recordSignal
	recordGroup
	recordSharedGroup
	recordReceipt
	RecordInterest
	recordAlike
	recordFiller
	recordLongHeard
)

// A Stamp opens every broadcast frame. It is written at the last moment.
type Stamp struct {
	// Seq counts the port's broadcast frames, so that losses show.
	Seq uint8
	// Timed is set on radios, which send the fields below.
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
