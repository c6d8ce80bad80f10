package wire

import (
	"encoding/binary"
	"net/netip"
)

// AppendText appends s after its length as a uvarint.
func AppendText(b []byte, s string) []byte {
	return append(binary.AppendUvarint(b, uint64(len(s))), s...)
}

// AppendTLV appends a type byte, the length of value as a uvarint, and value.
func AppendTLV(b []byte, typ uint8, value []byte) []byte {
	return append(binary.AppendUvarint(append(b, typ), uint64(len(value))), value...)
}

// AppendAddr appends the address's length (4, 16, or 0 for the zero Addr) and
// its bytes. A zone means nothing to another node and is left out.
func AppendAddr(b []byte, addr netip.Addr) []byte {
	size := addr.BitLen() / 8
	full := addr.As16()
	return append(append(b, byte(size)), full[len(full)-size:]...)
}

// AppendPrefix appends a valid prefix: its address, host bits included, and its length.
func AppendPrefix(b []byte, p netip.Prefix) []byte {
	return append(AppendAddr(b, p.Addr()), byte(p.Bits()))
}
