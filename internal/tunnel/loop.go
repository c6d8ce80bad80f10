package tunnel

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/sys/unix"
)

// Sent reports whether an IP packet from the TUN device is a datagram of this
// port, which the caller must drop or it would be wrapped again without end.
// Naming the interface keeps datagrams out of the mesh, except that the kernel
// takes it only as a hint for IPv6 with a fixed source address. So after the
// first such packet the port forces the interface; see pinFor.
func (p *Port) Sent(packet []byte) bool {
	const udpHeader, frameMagic = 8, "mh"
	udp := udpOf(packet)
	if len(udp) < udpHeader+len(frameMagic) || binary.BigEndian.Uint16(udp) != p.port {
		return false
	}
	payload := udp[udpHeader:]
	own := string(payload[:len(frameMagic)]) == frameMagic || isCookie(payload)
	if own {
		p.strayed.Store(true)
	}
	return own
}

// pinFor returns the interface that the socket must be bound to while it sends
// along a path, or zero. Binding is the one way to overrule a longer route into
// the mesh, as when the other end announces its own network. It is not the rule,
// because meanwhile the socket is deaf on other interfaces.
func (p *Port) pinFor(to path) int32 {
	if !p.strayed.Load() || to.from == [16]byte{} || netip.AddrFrom16(to.to.ip).Is4In6() {
		return 0
	}
	return to.ifindex
}

// udpOf returns a packet from its UDP header on, or nil. It knows only the
// headers that the kernel puts on this port's datagrams.
func udpOf(packet []byte) []byte {
	const v4Header, v6Header, fragmentHeader = 20, 40, 8
	switch {
	case len(packet) < v4Header:
	case packet[0] == 0x45 && packet[9] == unix.IPPROTO_UDP && binary.BigEndian.Uint16(packet[6:])&0x1fff == 0:
		return packet[v4Header:]
	case packet[0]>>4 != 6 || len(packet) < v6Header+fragmentHeader:
	case packet[6] == unix.IPPROTO_UDP:
		return packet[v6Header:]
	case packet[6] == unix.IPPROTO_FRAGMENT && packet[v6Header] == unix.IPPROTO_UDP && binary.BigEndian.Uint16(packet[v6Header+2:])>>3 == 0:
		return packet[v6Header+fragmentHeader:]
	}
	return nil
}
