// Package wire encodes and decodes the fields of control messages.
//
// Writers append to a byte slice, with this package and encoding/binary.
// A Reader remembers its first failure, so a decoder reads all of its fields
// and checks Err once.
package wire

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

// ErrMalformed reports a message that is cut short or holds an invalid field.
var ErrMalformed = errors.New("malformed control message")

// A Reader takes fields off the front of a message. After a failure it is
// empty and every method returns zero values, so a loop on Len always ends.
// The slices it returns point into the message.
type Reader struct {
	rest   []byte
	failed bool
}

// NewReader returns a Reader of b.
func NewReader(b []byte) *Reader { return &Reader{rest: b} }

// Err returns ErrMalformed if any read has failed.
func (r *Reader) Err() error {
	if r.failed {
		return ErrMalformed
	}
	return nil
}

// Fail marks the message as malformed, for checks that only the caller can make.
func (r *Reader) Fail() { r.rest, r.failed = nil, true }

// Len returns the number of unread bytes.
func (r *Reader) Len() int { return len(r.rest) }

// Bytes reads the next n bytes.
func (r *Reader) Bytes(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.Fail()
		return nil
	}
	b := r.rest[:n:n]
	r.rest = r.rest[n:]
	return b
}

// Rest reads all that is left.
func (r *Reader) Rest() []byte { return r.Bytes(len(r.rest)) }

// U8 reads one byte.
func (r *Reader) U8() uint8 { return uint8(r.bigEndian(1)) }

// U16 reads a big-endian 16-bit integer.
func (r *Reader) U16() uint16 { return uint16(r.bigEndian(2)) }

// U32 reads a big-endian 32-bit integer.
func (r *Reader) U32() uint32 { return uint32(r.bigEndian(4)) }

func (r *Reader) bigEndian(size int) (v uint64) {
	for _, b := range r.Bytes(size) {
		v = v<<8 | uint64(b)
	}
	return v
}

// Uvarint reads what binary.AppendUvarint wrote.
func (r *Reader) Uvarint() uint64 {
	v, n := binary.Uvarint(r.rest)
	if n <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Varint reads what binary.AppendVarint wrote.
func (r *Reader) Varint() int64 {
	v, n := binary.Varint(r.rest)
	if n <= 0 {
		r.Fail()
		return 0
	}
	r.rest = r.rest[n:]
	return v
}

// Count reads a uvarint and fails if it is above limit, which keeps a sender
// from choosing how much the decoder allocates.
func (r *Reader) Count(limit int) int {
	v := r.Uvarint()
	if limit < 0 || v > uint64(limit) {
		r.Fail()
		return 0
	}
	return int(v)
}

// Text reads what AppendText wrote. The result may hold any bytes: escape it
// before showing it.
func (r *Reader) Text() string { return string(r.counted()) }

// TLV reads what AppendTLV wrote.
func (r *Reader) TLV() (typ uint8, value []byte) {
	typ, value = r.U8(), r.counted()
	if r.failed {
		return 0, nil
	}
	return typ, value
}

func (r *Reader) counted() []byte { return r.Bytes(r.Count(r.Len())) }

// Addr reads what AppendAddr wrote, which may be the zero Addr.
func (r *Reader) Addr() netip.Addr {
	b := r.Bytes(int(r.U8()))
	addr, ok := netip.AddrFromSlice(b)
	if !ok && len(b) > 0 {
		r.Fail()
	}
	return addr
}

// Prefix reads what AppendPrefix wrote. It fails unless the prefix is valid.
func (r *Reader) Prefix() netip.Prefix {
	p := netip.PrefixFrom(r.Addr(), int(r.U8()))
	if r.failed || !p.IsValid() {
		r.Fail()
		return netip.Prefix{}
	}
	return p
}
