package traffic

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"golang.org/x/sys/unix"
)

const (
	tosEF = 46 << 2
	// receiveBuffer keeps a receiver that is scheduled late from losing
	// packets that the network delivered.
	receiveBuffer = 4 << 20
)

// listenUDP opens a socket that is told when each packet arrived.
func listenUDP(at Endpoint, port uint16, markEF bool) (conn *net.UDPConn, err error) {
	err = at.Host.Do(func() error {
		conn, err = net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(at.Addr, port)))
		return err
	})
	if err != nil {
		return nil, err
	}
	if err := setOptions(conn, at.Addr, markEF); err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("set socket options at %s: %w", at.Addr, err)
	}
	return conn, nil
}

func setOptions(conn *net.UDPConn, addr netip.Addr, markEF bool) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var errs []error
	err = raw.Control(func(descriptor uintptr) {
		fd := int(descriptor)
		errs = append(errs, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_TIMESTAMPNS_NEW, 1))
		if unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, receiveBuffer) != nil {
			errs = append(errs, unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, receiveBuffer))
		}
		switch {
		case markEF && addr.Is4():
			errs = append(errs, unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_TOS, tosEF))
		case markEF:
			errs = append(errs, unix.SetsockoptInt(fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, tosEF))
		}
	})
	return errors.Join(append(errs, err)...)
}

// arrivalTime returns the kernel's stamp on a packet, which leaves out the
// time that this process took to wake.
func arrivalTime(control []byte) time.Time {
	if len(control) >= unix.SizeofCmsghdr {
		header, data, _, err := unix.ParseOneSocketControlMessage(control)
		if err == nil && header.Type == unix.SO_TIMESTAMPNS_NEW && len(data) >= 16 {
			return time.Unix(int64(binary.NativeEndian.Uint64(data)), int64(binary.NativeEndian.Uint64(data[8:])))
		}
	}
	return time.Now()
}

// headerBytes is the size of the IP and UDP headers.
func headerBytes(addr netip.Addr) int {
	if addr.Is4() {
		return 20 + 8
	}
	return 40 + 8
}
