package tun

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// mendZeroChecksum writes a UDP checksum that came out as zero in its other form,
// 0xffff (RFC 8200, section 8.1). The library leaves it zero when it finishes the
// kernel's offloaded checksums, and an IPv6 receiver would drop the datagram.
func mendZeroChecksum(packet []byte) {
	const (
		nextHeader, addresses, udp = 6, 8, 40
		length, checksum, payload  = udp + 4, udp + 6, udp + 8
	)
	if len(packet) < payload || packet[0]>>4 != 6 || packet[nextHeader] != unix.IPPROTO_UDP ||
		binary.BigEndian.Uint16(packet[checksum:]) != 0 {
		return
	}
	// Tunnels may send no checksum on purpose, so see whether zero is the right one.
	sum := unix.IPPROTO_UDP + uint32(binary.BigEndian.Uint16(packet[length:]))
	for i, b := range packet[addresses:] {
		sum += uint32(b) << (8 * (1 - i%2))
	}
	if sum%0xffff == 0 {
		binary.BigEndian.PutUint16(packet[checksum:], 0xffff)
	}
}
