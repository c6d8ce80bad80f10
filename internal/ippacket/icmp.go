package ippacket

import "encoding/binary"

const (
	protoICMP   = 1
	protoICMPv6 = 58

	icmpHeaderSize = 8
	// An error quotes as much of its cause as keeps it within these sizes
	// (RFC 1812 and RFC 4443).
	maxError4 = 576
	maxError6 = 1280
)

// AppendUnreachable appends the ICMP error that tells a packet's sender that its
// destination cannot be reached. The error comes from that destination, since a
// host drops packets that claim one of its own addresses. ok is false for a
// packet that must get no error: another error, a later fragment, or one that
// does not go from one host to one host.
func AppendUnreachable(b, packet []byte) (_ []byte, ok bool) {
	h, ok := Parse(packet)
	if !ok || !h.Src.IsGlobalUnicast() || !h.Dst.IsGlobalUnicast() {
		return b, false
	}
	if h.Dst.Is4() {
		return appendUnreachable4(b, packet, h)
	}
	return appendUnreachable6(b, packet, h)
}

func appendUnreachable4(b, packet []byte, h Header) ([]byte, bool) {
	const echoReply, unreachable, echoRequest, hostCode, offsetMask = 0, 3, 8, 1, 0x1fff
	payload := packet[int(packet[0]&0xf)*4:]
	isEcho := len(payload) > 0 && (payload[0] == echoRequest || payload[0] == echoReply)
	if binary.BigEndian.Uint16(packet[6:])&offsetMask != 0 || h.Proto == protoICMP && !isEcho {
		return b, false
	}
	var head [ipv4HeaderSize + icmpHeaderSize]byte
	b = append(append(b, head[:]...), packet[:min(len(packet), maxError4-len(head))]...)
	out := b[len(b)-min(len(head)+len(packet), maxError4):]
	out[0], out[8], out[9] = 4<<4|ipv4HeaderSize/4, hopLimit, protoICMP
	binary.BigEndian.PutUint16(out[2:], uint16(len(out)))
	copy(out[12:], packet[16:20])
	copy(out[16:], packet[12:16])
	binary.BigEndian.PutUint16(out[10:], checksum(0, out[:ipv4HeaderSize]))
	icmp := out[ipv4HeaderSize:]
	icmp[0], icmp[1] = unreachable, hostCode
	binary.BigEndian.PutUint16(icmp[2:], checksum(0, icmp))
	return b, true
}

func appendUnreachable6(b, packet []byte, h Header) ([]byte, bool) {
	const unreachable, addressCode, firstInformational = 1, 3, 128
	payload := transport6(packet)
	if len(payload) == 0 || h.Proto == protoICMPv6 && payload[0] < firstInformational {
		return b, false
	}
	var head [ipv6HeaderSize + icmpHeaderSize]byte
	b = append(append(b, head[:]...), packet[:min(len(packet), maxError6-len(head))]...)
	out := b[len(b)-min(len(head)+len(packet), maxError6):]
	icmp := out[ipv6HeaderSize:]
	out[0], out[6], out[7] = 6<<4, protoICMPv6, hopLimit
	binary.BigEndian.PutUint16(out[4:], uint16(len(icmp)))
	copy(out[8:], packet[24:40])
	copy(out[24:], packet[8:24])
	icmp[0], icmp[1] = unreachable, addressCode
	pseudoHeader := ^checksum(uint32(protoICMPv6+len(icmp)), out[8:ipv6HeaderSize])
	binary.BigEndian.PutUint16(icmp[2:], checksum(uint32(pseudoHeader), icmp))
	return b, true
}

// transport6 returns what follows the extension headers of an IPv6 packet. It is
// empty for a later fragment, and where the headers are cut short.
func transport6(packet []byte) []byte {
	const offsetMask = 0xfff8
	proto, rest := packet[6], packet[ipv6HeaderSize:]
	for isExtension(proto) {
		if len(rest) < 8 || len(rest) < extensionSize(proto, rest[1]) ||
			proto == protoFragment && binary.BigEndian.Uint16(rest[2:])&offsetMask != 0 {
			return nil
		}
		proto, rest = rest[0], rest[extensionSize(proto, rest[1]):]
	}
	return rest
}
