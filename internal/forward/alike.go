package forward

import "github.com/meshd/meshd/pkg/linklayer"

// Packets in one frame often differ in a few bytes of their headers: the
// acknowledgements of a download, or the packets of a call. On a radio such a packet
// is sent as its differences from the one before it:
//
//	span(1)   a bit for each of the first span bytes, set if it differs   those bytes   the rest
//
// It never refers to another frame, so a lost frame costs nothing else.
const (
	// modelSpan covers an envelope, IPv6 and a TCP header with its usual options.
	modelSpan = 96
	// leastAlike is about the shortest that such a record gets.
	leastAlike = 20
)

// A model is the start of the last packet in a frame. Its span is zero if there is none.
type model struct {
	kind  linklayer.RecordType
	span  int
	start [modelSpan]byte
}

func (m *model) set(kind linklayer.RecordType, value []byte) {
	m.kind, m.span = kind, copy(m.start[:], value)
}

func isModel(t linklayer.RecordType) bool { return t == recordPacket || t == recordFlowPacket }

// describe appends to b what stands for the first span bytes of a value.
func (m *model) describe(b, value []byte) (description []byte, span int) {
	span = min(m.span, len(value))
	for span > 0 && value[span-1] != m.start[span-1] {
		span--
	}
	b = append(b, byte(span))
	marks := len(b)
	for range (span + 7) / 8 {
		b = append(b, 0)
	}
	for i, c := range value[:span] {
		if c != m.start[i] {
			b[marks+i/8] |= 1 << (i % 8)
			b = append(b, c)
		}
	}
	return b, span
}

// expand appends to b the value that a record stands for.
func (m *model) expand(b, record []byte) ([]byte, bool) {
	if m.span == 0 || len(record) == 0 {
		return b, false
	}
	span := int(record[0])
	rest := 1 + (span+7)/8
	if span > m.span || rest > len(record) {
		return b, false
	}
	for i, c := range m.start[:span] {
		if record[1+i/8]&(1<<(i%8)) != 0 {
			if rest == len(record) {
				return b, false
			}
			c = record[rest]
			rest++
		}
		b = append(b, c)
	}
	return append(b, record[rest:]...), true
}

// addAlike adds a whole record by its differences, if that is shorter and fits.
func (fr *frame) addAlike(t linklayer.RecordType, value []byte) bool {
	if !fr.split || fr.model.span == 0 || t != fr.model.kind {
		return false
	}
	var buf [1 + modelSpan/8 + modelSpan]byte
	description, span := fr.model.describe(buf[:0], value)
	if len(description) >= span || !fr.Add(recordAlike, description, value[span:]) {
		return false
	}
	fr.saved += span - len(description)
	return true
}

// addPart is AddPart, by differences where it can be.
func (fr *frame) addPart(t linklayer.RecordType, value []byte, progress *linklayer.Progress) bool {
	whole := progress.Sent() == 0
	done := whole && fr.addAlike(t, value) || fr.AddPart(t, value, progress)
	switch {
	case !done || !fr.split || !isModel(t):
	case whole:
		fr.model.set(t, value)
	default: // the receiver may have lost its first fragment
		fr.model.span = 0
	}
	return done
}
