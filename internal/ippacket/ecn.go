package ippacket

import "encoding/binary"

// Both ECN bits set mean "congestion experienced"; neither, "not ECN-capable".
const ecnBits = 0b11

// MarkCE marks a packet as having met congestion (RFC 3168). It returns false,
// and changes nothing, unless b is an IP packet of an ECN-capable transport.
func MarkCE(b []byte) bool {
	switch version := ipVersion(b); {
	case version == 4 && b[1]&ecnBits != 0:
		before := binary.BigEndian.Uint16(b)
		b[1] |= ecnBits
		// An incremental update (RFC 1624) leaves a bad checksum bad.
		sum := uint32(^binary.BigEndian.Uint16(b[10:])) + uint32(^before) + uint32(binary.BigEndian.Uint16(b))
		binary.BigEndian.PutUint16(b[10:], checksum(sum, nil))
		return true
	case version == 6 && b[1]>>4&ecnBits != 0:
		b[1] |= ecnBits << 4
		return true
	}
	return false
}
