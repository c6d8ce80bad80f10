package tunnel

import (
	"errors"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	receiveBuffer = 2 << 20
	sendBuffer    = 1 << 20
)

// A socket is bound, non-blocking and unknown to Go's poller. Unless is4, it is
// of the IPv6 family, and carries IPv4 too if it is bound to no one address.
type socket struct {
	fd    int
	is4   bool
	port  uint16
	drops uint32
}

func openSocket(listen netip.AddrPort) (socket, error) {
	s := socket{is4: listen.Addr().Is4()}
	family, addr := unix.AF_INET6, unix.Sockaddr(&unix.SockaddrInet6{Addr: listen.Addr().As16(), Port: int(listen.Port())})
	if s.is4 {
		family, addr = unix.AF_INET, &unix.SockaddrInet4{Addr: listen.Addr().As4(), Port: int(listen.Port())}
	}
	var err error
	s.fd, err = unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0)
	if errors.Is(err, unix.EAFNOSUPPORT) && listen.Addr() == netip.IPv6Unspecified() {
		return openSocket(netip.AddrPortFrom(netip.IPv4Unspecified(), listen.Port()))
	}
	if err != nil {
		return s, err
	}
	if err = s.setOptions(); err == nil {
		err = s.bind(addr)
	}
	if err != nil {
		_ = unix.Close(s.fd)
	}
	return s, err
}

func (s *socket) setOptions() error {
	set := func(level, option, value int) error { return unix.SetsockoptInt(s.fd, level, option, value) }
	// Going beyond the system's limit takes privilege, and is only nice to have.
	if set(unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) != nil || set(unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, sendBuffer) != nil {
		_, _ = set(unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer), set(unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer)
	}
	// The address to listen on may appear after the start. A frame too large for
	// the path is better fragmented than lost.
	err := errors.Join(set(unix.SOL_IP, unix.IP_FREEBIND, 1), set(unix.SOL_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT))
	if s.is4 {
		return errors.Join(err, set(unix.SOL_IP, unix.IP_PKTINFO, 1))
	}
	return errors.Join(err, set(unix.SOL_IPV6, unix.IPV6_V6ONLY, 0), set(unix.SOL_IPV6, unix.IPV6_RECVPKTINFO, 1))
}

func (s *socket) bind(addr unix.Sockaddr) error {
	if err := unix.Bind(s.fd, addr); err != nil {
		return err
	}
	bound, err := unix.Getsockname(s.fd)
	switch a := bound.(type) {
	case *unix.SockaddrInet4:
		s.port = uint16(a.Port)
	case *unix.SockaddrInet6:
		s.port = uint16(a.Port)
	}
	return err
}

// bindToInterface takes zero to undo it, which needs CAP_NET_RAW. If it fails,
// datagrams stray into the mesh and are counted there.
func (s *socket) bindToInterface(ifindex int32) {
	_ = unix.SetsockoptInt(s.fd, unix.SOL_SOCKET, unix.SO_BINDTOIFINDEX, int(ifindex))
}

// overruns returns how many datagrams the kernel has dropped since the last call.
func (s *socket) overruns() int {
	var info [unix.SK_MEMINFO_VARS]uint32
	size := uint32(unsafe.Sizeof(info))
	_, _, errno := unix.Syscall6(unix.SYS_GETSOCKOPT, uintptr(s.fd), unix.SOL_SOCKET, unix.SO_MEMINFO,
		uintptr(unsafe.Pointer(&info)), uintptr(unsafe.Pointer(&size)), 0)
	if errno != 0 {
		return 0
	}
	n := info[unix.SK_MEMINFO_DROPS] - s.drops
	s.drops += n
	return int(n)
}
