package kernelroutes

import (
	"bytes"
	"crypto/rand"
	"net/netip"

	"golang.org/x/net/icmp"
	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
	"golang.org/x/sys/unix"
)

// probeStreak is how many probes in a row must agree to change the verdict.
const probeStreak = 3

// A verdict says whether the probed address answers, with hysteresis.
type verdict struct {
	alive, everAlive bool
	against          int
}

func (v *verdict) note(answered bool) {
	v.against++
	// At the start one answer is enough.
	if answered == v.alive || v.against == probeStreak || answered && !v.everAlive {
		*v = verdict{alive: answered, everAlive: v.everAlive || answered}
	}
}

// A ping is one echo request, whose reply waits in its socket.
type ping struct {
	fd    int
	is4   bool
	token []byte
}

// sendPing binds to an interface, so that another gateway of the mesh cannot
// answer for a dead uplink.
func sendPing(to netip.Addr, ifindex int) (*ping, error) {
	p := &ping{is4: to.Is4(), token: []byte(rand.Text())}
	request := icmp.Message{Type: ipv6.ICMPTypeEchoRequest, Body: &icmp.Echo{ID: int(p.token[0])<<8 | int(p.token[1]), Data: p.token}}
	family, protocol, addr := unix.AF_INET6, unix.IPPROTO_ICMPV6, unix.Sockaddr(&unix.SockaddrInet6{Addr: to.As16()})
	if p.is4 {
		family, protocol, addr, request.Type = unix.AF_INET, unix.IPPROTO_ICMP, &unix.SockaddrInet4{Addr: to.As4()}, ipv4.ICMPTypeEcho
	}
	packet, err := request.Marshal(nil)
	if err != nil {
		return nil, err
	}
	if p.fd, err = unix.Socket(family, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, protocol); err != nil {
		return nil, err
	}
	if err = unix.SetsockoptInt(p.fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, ifindex); err == nil {
		err = unix.Connect(p.fd, addr)
	}
	if err == nil {
		_, err = unix.Write(p.fd, packet)
	}
	if err != nil {
		_ = unix.Close(p.fd)
		return nil, err
	}
	return p, nil
}

// finish reports whether the reply has come, and closes the socket. A nil ping has none.
func (p *ping) finish() bool {
	if p == nil {
		return false
	}
	defer func() { _ = unix.Close(p.fd) }()
	const mostRead = 1024 // so that a flood from the address cannot hold up the caller
	var buf [128]byte
	for range mostRead {
		n, err := unix.Read(p.fd, buf[:])
		if err != nil {
			break
		}
		if p.isReply(buf[:n]) {
			return true
		}
	}
	return false
}

// isReply checks the type, because an error from the address quotes the token too.
func (p *ping) isReply(packet []byte) bool {
	const echoHeader = 8
	start := len(packet) - len(p.token) - echoHeader
	want := byte(ipv6.ICMPTypeEchoReply)
	if p.is4 {
		want = byte(ipv4.ICMPTypeEchoReply)
	}
	return start >= 0 && packet[start] == want && bytes.HasSuffix(packet, p.token)
}
