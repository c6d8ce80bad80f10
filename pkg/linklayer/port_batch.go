package linklayer

import (
	"encoding/binary"
	"unsafe"

	"golang.org/x/sys/unix"
)

// portBatchSize bounds the time that one system call of a Port takes.
const portBatchSize = 48

// mmsghdr is the kernel's struct mmsghdr. Go pads it as C does.
type mmsghdr struct {
	hdr unix.Msghdr
	len uint32
}

// A portBatch is the memory for one recvmmsg or sendmmsg. Its headers point
// into the batch itself, so it must not be copied.
type portBatch struct {
	msgs  [portBatchSize]mmsghdr
	iovs  [portBatchSize]unix.Iovec
	addrs [portBatchSize]unix.RawSockaddrLinklayer
	bufs  [portBatchSize][]byte
}

func newPortBatch(ifindex, mtu int) *portBatch {
	var protocol [2]byte
	binary.BigEndian.PutUint16(protocol[:], uint16(EtherType))
	b := new(portBatch)
	for i := range b.msgs {
		b.bufs[i] = make([]byte, mtu)
		b.iovs[i].Base = unsafe.SliceData(b.bufs[i])
		b.iovs[i].SetLen(mtu)
		b.addrs[i] = unix.RawSockaddrLinklayer{
			Family:   unix.AF_PACKET,
			Protocol: binary.NativeEndian.Uint16(protocol[:]),
			Ifindex:  int32(ifindex),
			Halen:    uint8(len(Addr{})),
		}
		hdr := &b.msgs[i].hdr
		hdr.Name = (*byte)(unsafe.Pointer(&b.addrs[i]))
		hdr.Namelen = unix.SizeofSockaddrLinklayer
		hdr.Iov = &b.iovs[i]
		hdr.SetIovlen(1)
	}
	return b
}

// mmsg calls recvmmsg or sendmmsg on a non-empty msgs without blocking. Go's
// scheduler is not told, or its monitor would wake to look at every batch.
func mmsg(trap uintptr, fd int, msgs []mmsghdr) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall6(trap, uintptr(fd), uintptr(unsafe.Pointer(&msgs[0])),
		uintptr(len(msgs)), unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return 0, errno
	}
	return int(n), 0
}
