package ippacket

import (
	"encoding/binary"
	"math"
	"net/netip"
)

const hopLimit = 64

// UDP builds a UDP packet with valid checksums. It panics if the addresses are
// not of one family or the payload is too large for a packet.
func UDP(src, dst netip.AddrPort, dscp uint8, payload []byte) []byte {
	size := udpHeaderSize + len(payload)
	addrs := append(src.Addr().AsSlice(), dst.Addr().AsSlice()...)
	var b []byte
	switch {
	case src.Addr().Is4() && dst.Addr().Is4() && ipv4HeaderSize+size <= math.MaxUint16:
		b = udpIn4(addrs, dscp, size)
	case src.Addr().Is6() && dst.Addr().Is6() && size <= math.MaxUint16:
		b = udpIn6(addrs, dscp, size)
	default:
		panic("ippacket: UDP needs addresses of one family and a payload that fits a packet")
	}
	udp := b[len(b)-size:]
	binary.BigEndian.PutUint16(udp, src.Port())
	binary.BigEndian.PutUint16(udp[2:], dst.Port())
	binary.BigEndian.PutUint16(udp[4:], uint16(size))
	copy(udp[udpHeaderSize:], payload)
	pseudoHeader := ^checksum(uint32(protoUDP+size), addrs)
	sum := checksum(uint32(pseudoHeader), udp)
	if sum == 0 {
		sum = math.MaxUint16 // zero would mean "no checksum"
	}
	binary.BigEndian.PutUint16(udp[6:], sum)
	return b
}

// udpIn4 returns an IPv4 packet with size bytes left blank for UDP.
func udpIn4(addrs []byte, dscp uint8, size int) []byte {
	const dontFragment = 0x40
	b := make([]byte, ipv4HeaderSize+size)
	b[0], b[1], b[6], b[8], b[9] = 4<<4|ipv4HeaderSize/4, dscp<<2, dontFragment, hopLimit, protoUDP
	binary.BigEndian.PutUint16(b[2:], uint16(len(b)))
	copy(b[12:], addrs)
	binary.BigEndian.PutUint16(b[10:], checksum(0, b[:ipv4HeaderSize]))
	return b
}

// udpIn6 returns an IPv6 packet with size bytes left blank for UDP.
func udpIn6(addrs []byte, dscp uint8, size int) []byte {
	b := make([]byte, ipv6HeaderSize+size)
	binary.BigEndian.PutUint16(b, 6<<12|uint16(dscp<<2)<<4)
	binary.BigEndian.PutUint16(b[4:], uint16(size))
	b[6], b[7] = protoUDP, hopLimit
	copy(b[8:], addrs)
	return b
}

// checksum returns the Internet checksum (RFC 1071) of b, starting from sum.
func checksum(sum uint32, b []byte) uint16 {
	for ; len(b) >= 2; b = b[2:] {
		sum += uint32(binary.BigEndian.Uint16(b))
	}
	if len(b) == 1 {
		sum += uint32(b[0]) << 8
	}
	for sum > math.MaxUint16 {
		sum = sum>>16 + sum&math.MaxUint16
	}
	return ^uint16(sum)
}
