package linklayer

import "encoding/binary"

// A RecordType says what a record holds. A record is its type, the length of
// its value as a uvarint, and the value.
type RecordType uint8

const (
	recordPadding   RecordType = iota // has no length, and ends the frame
	recordFragment                    // a fragmentHeader and a piece of a record
	recordChallenge                   // a sessionName and a token
	recordResponse                    // a token
)

const (
	// FirstRecordType is the lowest type that is not the link layer's own.
	FirstRecordType = 8
	// MaxRecord is the size of the largest record value.
	MaxRecord = 1<<16 - 1
	// RecordOverhead is the most that a record with a value under 16 kB takes beyond it.
	RecordOverhead = 3
	// FragmentOverhead is the same for each fragment of a record.
	FragmentOverhead = RecordOverhead + fragmentHeaderSize

	fragmentHeaderSize = 9
)

// recordSize returns what a record with n bytes of value takes in a frame.
func recordSize(n int) int {
	switch {
	case n < 1<<7:
		return n + 2
	case n < 1<<14:
		return n + 3
	default:
		return n + 4
	}
}

// cutRecord splits off the first record. The end of the frame reads as padding.
func cutRecord(records []byte) (t RecordType, value, rest []byte, ok bool) {
	if len(records) == 0 || RecordType(records[0]) == recordPadding {
		return recordPadding, nil, nil, true
	}
	size, n := binary.Uvarint(records[1:])
	if n <= 0 || size > uint64(min(len(records)-1-n, MaxRecord)) {
		return 0, nil, nil, false
	}
	rest = records[1+n:]
	return RecordType(records[0]), rest[:size:size], rest[size:], true
}

// A fragmentHeader places a piece within its record. The id is wide enough
// never to come round while a reassembly waits, even on a fast cable.
type fragmentHeader struct {
	id            uint32
	typ           RecordType
	total, offset int
}

func (f fragmentHeader) encode() (b [fragmentHeaderSize]byte) {
	binary.BigEndian.PutUint32(b[:], f.id)
	b[4] = byte(f.typ)
	binary.BigEndian.PutUint16(b[5:], uint16(f.total))
	binary.BigEndian.PutUint16(b[7:], uint16(f.offset))
	return b
}

func parseFragment(value []byte) (f fragmentHeader, piece []byte, ok bool) {
	if len(value) <= fragmentHeaderSize {
		return f, nil, false
	}
	f = fragmentHeader{
		id:     binary.BigEndian.Uint32(value),
		typ:    RecordType(value[4]),
		total:  int(binary.BigEndian.Uint16(value[5:])),
		offset: int(binary.BigEndian.Uint16(value[7:])),
	}
	piece = value[fragmentHeaderSize:]
	return f, piece, f.typ >= FirstRecordType && f.offset+len(piece) <= f.total
}
