// Package ippacket reads, marks and builds IPv4 and IPv6 packets, as far as
// classifying and queueing them requires.
package ippacket

import (
	"encoding/binary"
	"net/netip"
)

const (
	ipv4HeaderSize = 20
	ipv6HeaderSize = 40
	udpHeaderSize  = 8
)

// IP protocol numbers.
const (
	protoHopByHop    = 0
	protoTCP         = 6
	protoUDP         = 17
	protoDCCP        = 33
	protoRouting     = 43
	protoFragment    = 44
	protoAuth        = 51
	protoDestOptions = 60
	protoSCTP        = 132
	protoUDPLite     = 136
)

// A Header holds the fields that tell flows apart.
type Header struct {
	Src, Dst netip.Addr
	// Proto is the protocol that follows any IPv6 extension headers.
	Proto            uint8
	DSCP             uint8
	SrcPort, DstPort uint16
	// HasPorts is false for protocols without ports and for all fragments, the
	// first included, so that the pieces of a datagram stay in one queue.
	HasPorts bool
}

// Parse reads the headers of an IP packet. It returns false if b is not IP, or
// is shorter than its IP headers say.
func Parse(b []byte) (Header, bool) {
	switch ipVersion(b) {
	case 4:
		return parse4(b)
	case 6:
		return parse6(b)
	}
	return Header{}, false
}

// ipVersion returns 4 or 6 if b holds that version's fixed header, or else 0.
func ipVersion(b []byte) int {
	switch {
	case len(b) >= ipv4HeaderSize && b[0]>>4 == 4:
		return 4
	case len(b) >= ipv6HeaderSize && b[0]>>4 == 6:
		return 6
	}
	return 0
}

func parse4(b []byte) (Header, bool) {
	size, total := int(b[0]&0x0f)*4, int(binary.BigEndian.Uint16(b[2:]))
	if size < ipv4HeaderSize || total < size || total > len(b) {
		return Header{}, false
	}
	h := Header{
		Src:   netip.AddrFrom4([4]byte(b[12:])),
		Dst:   netip.AddrFrom4([4]byte(b[16:])),
		Proto: b[9],
		DSCP:  b[1] >> 2,
	}
	const moreOrOffset = 0x3fff
	if binary.BigEndian.Uint16(b[6:])&moreOrOffset == 0 {
		h.readPorts(b[size:total])
	}
	return h, true
}

func parse6(b []byte) (Header, bool) {
	total := ipv6HeaderSize + int(binary.BigEndian.Uint16(b[4:]))
	if total > len(b) {
		return Header{}, false
	}
	h := Header{
		Src:   netip.AddrFrom16([16]byte(b[8:])),
		Dst:   netip.AddrFrom16([16]byte(b[24:])),
		Proto: b[6],
		DSCP:  b[0]<<4>>2 | b[1]>>6,
	}
	rest := b[ipv6HeaderSize:total]
	for isExtension(h.Proto) {
		if len(rest) < 8 || len(rest) < extensionSize(h.Proto, rest[1]) {
			return Header{}, false
		}
		const offsetOrMore = 0xfff9
		fragment := h.Proto == protoFragment && binary.BigEndian.Uint16(rest[2:])&offsetOrMore != 0
		h.Proto, rest = rest[0], rest[extensionSize(h.Proto, rest[1]):]
		if fragment {
			return h, true
		}
	}
	h.readPorts(rest)
	return h, true
}

func isExtension(proto uint8) bool {
	switch proto {
	case protoHopByHop, protoRouting, protoFragment, protoAuth, protoDestOptions:
		return true
	}
	return false
}

func extensionSize(proto, lengthField uint8) int {
	switch proto {
	case protoFragment:
		return 8
	case protoAuth:
		return (int(lengthField) + 2) * 4
	}
	return (int(lengthField) + 1) * 8
}

func (h *Header) readPorts(transport []byte) {
	switch h.Proto {
	case protoTCP, protoUDP, protoDCCP, protoSCTP, protoUDPLite:
		if len(transport) >= 4 {
			h.SrcPort, h.DstPort = binary.BigEndian.Uint16(transport), binary.BigEndian.Uint16(transport[2:])
			h.HasPorts = true
		}
	}
}
