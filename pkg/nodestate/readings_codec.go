package nodestate

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/wire"
)

// How many steps of each quantity make one unit on the wire.
const (
	stepsPerMetre    = 100
	stepsPerDegree   = 1e7
	stepsPerExponent = 32
)

func appendReadings(b []byte, r *Readings) []byte {
	if r.Fix != nil {
		b = wire.AppendTLV(b, fieldFix, appendFix(nil, r.Fix))
	}
	if r.Battery != nil {
		b = wire.AppendTLV(b, fieldBattery, []byte{shareByte(*r.Battery)})
	}
	if r.ReceiveFraction != 0 {
		b = wire.AppendTLV(b, fieldReceiveFraction, []byte{shareByte(r.ReceiveFraction)})
	}
	b = appendNumber(b, fieldQueue, int64(r.Queue))
	if len(r.Reserved) > 0 {
		b = wire.AppendTLV(b, fieldReserved, appendBitmap(nil, r.Reserved))
	}
	if d := r.Doze; d != (Doze{}) {
		b = wire.AppendTLV(b, fieldDoze, appendDuration(appendDuration(appendDuration(nil, d.Period), d.Awake), d.Offset))
	}
	if r.Trust != nil {
		b = wire.AppendTLV(b, fieldTrust, []byte{shareByte(*r.Trust)})
	}
	b = appendNumber(b, fieldCost, r.Cost.Microseconds())
	if r.Propagation != nil {
		b = wire.AppendTLV(b, fieldPropagation, appendPropagation(nil, r.Propagation))
	}
	if r.Inference != nil {
		b = wire.AppendTLV(b, fieldInference, appendRate([]byte{r.Inference.Port}, r.Inference.Rate))
	}
	return b
}

func (s *Readings) readField(typ uint8, r *wire.Reader) {
	switch typ {
	case fieldFix:
		s.Fix = readFix(r)
	case fieldBattery:
		s.Battery = new(readShare(r))
	case fieldReceiveFraction:
		s.ReceiveFraction = readShare(r)
	case fieldQueue:
		s.Queue = r.Count(math.MaxInt32)
	case fieldReserved:
		s.Reserved = readBitmap(r)
	case fieldDoze:
		s.Doze = Doze{Period: readDuration(r), Awake: readDuration(r), Offset: readDuration(r)}
	case fieldTrust:
		s.Trust = new(readShare(r))
	case fieldCost:
		s.Cost = readDuration(r)
	case fieldPropagation:
		s.Propagation = readPropagation(r)
	case fieldInference:
		s.Inference = &Inference{Port: r.U8(), Rate: readRate(r)}
	}
}

// appendNumber appends a TLV that holds n, unless n is zero.
func appendNumber(b []byte, typ uint8, n int64) []byte {
	if n == 0 {
		return b
	}
	return wire.AppendTLV(b, typ, binary.AppendUvarint(nil, uint64(n)))
}

func appendDuration(b []byte, d time.Duration) []byte {
	return binary.AppendUvarint(b, uint64(d.Microseconds()))
}

func readDuration(r *wire.Reader) time.Duration {
	return time.Duration(r.Count(math.MaxInt32)) * time.Microsecond
}

func appendScaled(b []byte, steps, x, y float64) []byte {
	return binary.AppendVarint(binary.AppendVarint(b, int64(math.Round(x*steps))), int64(math.Round(y*steps)))
}

func readScaled(r *wire.Reader, steps float64) (x, y float64) {
	return float64(r.Varint()) / steps, float64(r.Varint()) / steps
}

func appendFix(b []byte, f *Fix) []byte {
	if f.Position.Geographic {
		b = appendScaled(append(b, 1), stepsPerDegree, f.Position.X, f.Position.Y)
	} else {
		b = appendScaled(append(b, 0), stepsPerMetre, f.Position.X, f.Position.Y)
	}
	return appendScaled(b, stepsPerMetre, f.Velocity.East, f.Velocity.North)
}

func readFix(r *wire.Reader) *Fix {
	f, steps := &Fix{}, float64(stepsPerMetre)
	if r.U8()&1 != 0 {
		f.Position.Geographic, steps = true, stepsPerDegree
	}
	f.Position.X, f.Position.Y = readScaled(r, steps)
	f.Velocity.East, f.Velocity.North = readScaled(r, stepsPerMetre)
	return f
}

func appendBitmap(b []byte, bits []bool) []byte {
	packed := make([]byte, (len(bits)+7)/8)
	for i, set := range bits {
		if set {
			packed[i/8] |= 1 << (i % 8)
		}
	}
	return append(binary.AppendUvarint(b, uint64(len(bits))), packed...)
}

func readBitmap(r *wire.Reader) []bool {
	bits := make([]bool, r.Count(8*r.Len()))
	packed := r.Bytes((len(bits) + 7) / 8)
	if r.Err() != nil {
		return nil
	}
	for i := range bits {
		bits[i] = packed[i/8]>>(i%8)&1 != 0
	}
	return bits
}

func appendPropagation(b []byte, p *Propagation) []byte {
	b = append(b, byte(p.TxPower), byte(p.Sensitivity), byte(p.FirstMetre), byte(len(p.Exponents)))
	for _, n := range p.Exponents {
		b = append(b, byte(math.Round(n*stepsPerExponent)))
	}
	return b
}

func readPropagation(r *wire.Reader) *Propagation {
	p := &Propagation{TxPower: int(int8(r.U8())), Sensitivity: int(int8(r.U8())), FirstMetre: int(r.U8())}
	for _, n := range r.Bytes(int(r.U8())) {
		p.Exponents = append(p.Exponents, float64(n)/stepsPerExponent)
	}
	return p
}
