package tunnel

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// batchSize bounds the time that one system call takes.
const batchSize = 48

// mmsghdr is the kernel's struct mmsghdr. Go pads it as C does.
type mmsghdr struct {
	hdr unix.Msghdr
	len uint32
}

// A slot is the memory of one datagram. On an IPv4 socket, name and info hold
// the smaller structures of that family.
type slot struct {
	iov     unix.Iovec
	name    unix.RawSockaddrInet6
	control struct {
		unix.Cmsghdr
		info unix.Inet6Pktinfo
	}
	buf []byte
}

func (s *slot) name4() *unix.RawSockaddrInet4 {
	return (*unix.RawSockaddrInet4)(unsafe.Pointer(&s.name))
}
func (s *slot) info4() *unix.Inet4Pktinfo {
	return (*unix.Inet4Pktinfo)(unsafe.Pointer(&s.control.info))
}

// port is in network order, and in the same place in both families.
func (s *slot) port() []byte { return (*[2]byte)(unsafe.Pointer(&s.name.Port))[:] }

// A batch is the memory for one recvmmsg or sendmmsg. Its headers point into
// the batch itself, so it must not be copied.
type batch struct {
	msgs  [batchSize]mmsghdr
	slots [batchSize]slot
}

func newBatch(mtu int) *batch {
	b := new(batch)
	for i := range b.msgs {
		s, hdr := &b.slots[i], &b.msgs[i].hdr
		s.buf = make([]byte, mtu)
		s.iov.Base = unsafe.SliceData(s.buf)
		s.iov.SetLen(mtu)
		hdr.Name, hdr.Control, hdr.Iov = (*byte)(unsafe.Pointer(&s.name)), (*byte)(unsafe.Pointer(&s.control)), &s.iov
		hdr.SetIovlen(1)
	}
	return b
}

func (b *batch) receive(fd int) int {
	for i := range b.msgs {
		b.msgs[i].hdr.Namelen = unix.SizeofSockaddrInet6
		b.msgs[i].hdr.SetControllen(int(unsafe.Sizeof(b.slots[i].control)))
	}
	n, _ := mmsg(unix.SYS_RECVMMSG, fd, b.msgs[:])
	return n
}

// get returns a received datagram and the way back to its sender.
func (b *batch) get(i int) (back path, data []byte, whole bool) {
	s, msg := &b.slots[i], &b.msgs[i]
	if s.name.Family == unix.AF_INET {
		back = path{to: endpoint{ip: mapped(s.name4().Addr)}, from: mapped(s.info4().Spec_dst), ifindex: s.info4().Ifindex}
	} else {
		back = path{to: endpoint{ip: s.name.Addr}, from: s.control.info.Addr, ifindex: int32(s.control.info.Ifindex)}
	}
	back.to.port = binary.BigEndian.Uint16(s.port())
	return back, s.buf[:msg.len], msg.hdr.Flags&unix.MSG_TRUNC == 0
}

func (b *batch) put(i int, is4 bool, to path, data []byte) {
	s, hdr := &b.slots[i], &b.msgs[i].hdr
	s.iov.SetLen(copy(s.buf, data))
	size := unix.SizeofInet6Pktinfo
	if is4 {
		*s.name4() = unix.RawSockaddrInet4{Family: unix.AF_INET, Addr: [4]byte(to.to.ip[12:])}
		*s.info4() = unix.Inet4Pktinfo{Ifindex: to.ifindex, Spec_dst: [4]byte(to.from[12:])}
		s.control.Level, s.control.Type, size = unix.SOL_IP, unix.IP_PKTINFO, unix.SizeofInet4Pktinfo
	} else {
		s.name = unix.RawSockaddrInet6{Family: unix.AF_INET6, Addr: to.to.ip}
		s.control.info = unix.Inet6Pktinfo{Ifindex: uint32(to.ifindex), Addr: to.from}
		s.control.Level, s.control.Type = unix.SOL_IPV6, unix.IPV6_PKTINFO
	}
	binary.BigEndian.PutUint16(s.port(), to.to.port)
	s.control.SetLen(unix.CmsgLen(size))
	hdr.SetControllen(unix.CmsgLen(size))
	hdr.Namelen = unix.SizeofSockaddrInet6
}

// send sends the first count datagrams and returns how many the kernel refused.
func (b *batch) send(fd, count int) (refused int) {
	for rest := b.msgs[:count]; len(rest) > 0; {
		n, errno := mmsg(unix.SYS_SENDMMSG, fd, rest)
		switch errno {
		case 0:
		case unix.EAGAIN:
			return refused + len(rest)
		default: // one remote that cannot be reached must not cost the others their frames
			n = 1
			refused++
		}
		rest = rest[n:]
	}
	return refused
}

func mapped(a [4]byte) [16]byte { return netip.AddrFrom4(a).As16() }

// mmsg calls recvmmsg or sendmmsg on a non-empty msgs without blocking.
func mmsg(trap uintptr, fd int, msgs []mmsghdr) (int, unix.Errno) {
	n, _, errno := unix.Syscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&msgs[0])), uintptr(len(msgs)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), 0
}
