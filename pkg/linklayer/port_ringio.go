package linklayer

import (
	"encoding/binary"
	"math"

	"golang.org/x/sys/unix"
)

// What a slot holds after the kernel's header, when it is to be sent.
const (
	virtioHeader   = 10
	virtioHdrLenAt = 2
	ethernetHeader = 14
)

// The kernel would try a frame that the driver has refused again and again. With
// PACKET_LOSS it steps over one of skipLength, which is too long.
const skipLength = math.MaxInt32

// receiveFromRing copies the frames out, since the socket is readable for as
// long as a slot is held. It returns how many slots it has emptied.
func (p *Port) receiveFromRing(lost *PortLosses) (n int) {
	r := &p.rings.in
	for ; n < portBatchSize; n++ {
		slot := r.at(n)
		if slot.status()&unix.TP_STATUS_USER == 0 {
			break
		}
		h, buf := slot.header(), p.in.bufs[n]
		if size := int(h.Len) - ethernetHeader; size < 0 || size > len(buf) || h.Snaplen < h.Len {
			lost.Oversize++
		} else {
			frame := slot[h.Mac:][:h.Len]
			copy(buf, frame[ethernetHeader:])
			p.arrivals = append(p.arrivals, Arrival{From: Addr(frame[len(Addr{}):]), Frame: buf[:size]})
		}
		slot.setStatus(unix.TP_STATUS_KERNEL)
	}
	r.advance(n)
	if n == 0 { // "The interface went down" wakes a poll until it has been read.
		_, _ = unix.GetsockoptInt(p.fd, unix.SOL_SOCKET, unix.SO_ERROR)
	}
	return n
}

// queue reports whether the frame has found a slot. The driver holds one until
// its frame has left.
func (r *rings) queue(to Addr, frame []byte) bool {
	slot := r.out.at(r.queued)
	if slot.status()&(unix.TP_STATUS_SEND_REQUEST|unix.TP_STATUS_SENDING) != 0 {
		return false
	}
	virtio, size := slot[unix.SizeofTpacket2Hdr:], ethernetHeader+len(frame)
	// Called a header, the whole frame is copied into one buffer. Otherwise the
	// kernel lends the ring's pages, and copies them later at a higher cost.
	binary.NativeEndian.PutUint16(virtio[virtioHdrLenAt:], uint16(size))
	ethernet := virtio[virtioHeader:]
	copy(ethernet, to[:])
	copy(ethernet[len(to):], r.source[:])
	binary.BigEndian.PutUint16(ethernet[2*len(to):], uint16(EtherType))
	copy(ethernet[ethernetHeader:], frame)
	slot.header().Len = uint32(virtioHeader + size)
	slot.setStatus(unix.TP_STATUS_SEND_REQUEST)
	r.queued++
	return true
}

// send has the kernel take the queued slots, and returns how many it has
// refused. None is left for later.
func (r *rings) send() (refused int) {
	for r.queued > 0 {
		_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(r.fd), 0, 0, unix.MSG_DONTWAIT, 0, 0)
		for r.queued > 0 && r.out.at(0).status()&unix.TP_STATUS_SEND_REQUEST == 0 {
			r.out.advance(1)
			r.queued--
		}
		if r.queued == 0 {
			break
		}
		first := r.out.at(0).header()
		counted := first.Len == skipLength
		if !counted {
			refused++
		}
		if errno == unix.ENOBUFS && !counted { // about the first frame only
			first.Len = skipLength
			continue
		}
		// The buffer is full, or the interface is down or gone.
		for i := range r.queued {
			r.out.at(i).setStatus(unix.TP_STATUS_AVAILABLE)
		}
		refused, r.queued = refused+r.queued-1, 0
	}
	return refused
}
