package nodestate

import (
	"encoding/binary"
	"math"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// The TLV types that may follow the fixed part of a link.
const (
	linkSignal         = 1
	linkInferredSignal = 2
	linkRetries        = 3
	linkDelay          = 4
	linkCost           = 5
	linkOutlook        = 6

	stepsPerRetry = 16
)

func appendLink(b []byte, l Link) []byte {
	b = binary.BigEndian.AppendUint32(b, uint32(l.Peer))
	b = append(b, l.Port, l.PeerPort, byte(l.Kind), max(shareByte(l.Delivery), 1))
	b = appendRate(b, l.Rate)
	if l.SignalInferred {
		b = appendNumber(b, linkInferredSignal, int64(-l.Signal))
	} else {
		b = appendNumber(b, linkSignal, int64(-l.Signal))
	}
	b = appendNumber(b, linkRetries, int64(math.Round(l.Retries*stepsPerRetry)))
	b = appendNumber(b, linkDelay, l.Delay.Microseconds())
	b = appendNumber(b, linkCost, l.Cost.Microseconds())
	return appendNumber(b, linkOutlook, int64(l.Outlook))
}

func readLink(r *wire.Reader) Link {
	l := Link{Peer: ID(r.U32()), Port: r.U8(), PeerPort: r.U8(), Kind: LinkKind(r.U8()), Delivery: readShare(r)}
	l.Rate = readRate(r)
	if eachTLV(r.Rest(), l.readField) != nil {
		r.Fail()
	}
	return l
}

func appendRate(b []byte, rate unit.Rate) []byte {
	return binary.AppendUvarint(b, uint64(max(rate/unit.Kbit, 1)))
}

func readRate(r *wire.Reader) unit.Rate { return unit.Rate(r.Count(math.MaxInt32)) * unit.Kbit }

func (l *Link) readField(typ uint8, r *wire.Reader) {
	switch typ {
	case linkSignal, linkInferredSignal:
		l.Signal, l.SignalInferred = -r.Count(math.MaxInt32), typ == linkInferredSignal
	case linkRetries:
		l.Retries = float64(r.Count(math.MaxInt32)) / stepsPerRetry
	case linkDelay:
		l.Delay = readDuration(r)
	case linkCost:
		l.Cost = readDuration(r)
	case linkOutlook:
		l.Outlook = Outlook(r.U8())
	}
}
