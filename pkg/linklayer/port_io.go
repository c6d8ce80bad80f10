package linklayer

import (
	"encoding/binary"

	"golang.org/x/sys/unix"
)

// An Arrival is a frame as it came off a Port.
type Arrival struct {
	From Addr
	// Frame is what follows the Ethernet header. The caller may change it.
	Frame []byte
}

// PortLosses counts the frames that a Port could not receive.
type PortLosses struct {
	// Oversize frames were longer than the interface's MTU.
	Oversize int
	// Overrun frames found the socket's buffer full.
	Overrun int
}

// Receive returns a bounded batch of the waiting frames that are addressed to
// this interface or to all. They are valid until the next Receive.
func (p *Port) Receive() ([]Arrival, PortLosses) {
	var lost PortLosses
	p.arrivals = p.arrivals[:0]
	var n int
	if p.rings != nil {
		n = p.receiveFromRing(&lost)
	} else {
		n = p.receiveBatch(&lost)
	}
	// An overrun leaves a full buffer behind, so a full batch follows each.
	if n == portBatchSize {
		lost.Overrun = p.overruns()
	}
	return p.arrivals, lost
}

// receiveBatch returns how many frames it has taken from the socket.
func (p *Port) receiveBatch(lost *PortLosses) int {
	// The errors are "nothing there" and "the interface went down". Reading
	// the second one clears it, and the socket resumes by itself.
	n, _ := mmsg(unix.SYS_RECVMMSG, p.fd, p.in.msgs[:])
	for i := range n {
		msg := &p.in.msgs[i]
		msg.hdr.Namelen = unix.SizeofSockaddrLinklayer
		if msg.hdr.Flags&unix.MSG_TRUNC != 0 {
			lost.Oversize++
			continue
		}
		p.arrivals = append(p.arrivals, Arrival{From: Addr(p.in.addrs[i].Addr[:]), Frame: p.in.bufs[i][:msg.len]})
	}
	return n
}

// overruns reads and resets the kernel's count.
func (p *Port) overruns() int {
	// struct tpacket_stats is two 32-bit counts: frames, then drops. The
	// typed call would allocate it.
	word, err := unix.GetsockoptUint64(p.fd, unix.SOL_PACKET, unix.PACKET_STATISTICS)
	if err != nil {
		return 0
	}
	var stats [8]byte
	binary.NativeEndian.PutUint64(stats[:], word)
	return int(binary.NativeEndian.Uint32(stats[4:]))
}

// Queue copies a frame into the current batch. A full batch is sent first.
func (p *Port) Queue(to Addr, frame []byte) {
	if p.queued == portBatchSize || p.rings != nil && p.rings.queued == portBatchSize {
		p.send()
	}
	i := p.queued
	if len(frame) > len(p.out.bufs[i]) {
		p.unsent++
		return
	}
	// The ring is sent first, so it may take no frame behind one in the batch.
	if p.rings != nil && i == 0 && p.rings.queue(to, frame) {
		return
	}
	p.out.iovs[i].SetLen(copy(p.out.bufs[i], frame))
	copy(p.out.addrs[i].Addr[:], to[:])
	p.queued++
}

// Flush sends the queued frames and returns how many the kernel has refused
// since the last Flush. A refused frame is never tried again: by then its
// slot may be over.
func (p *Port) Flush() (failed int) {
	p.send()
	failed, p.unsent = p.unsent, 0
	return failed
}

func (p *Port) send() {
	if p.rings != nil {
		p.unsent += p.rings.send()
	}
	for rest := p.out.msgs[:p.queued]; len(rest) > 0; {
		n, errno := mmsg(unix.SYS_SENDMMSG, p.outFD, rest)
		switch errno {
		case 0:
		case unix.ENOBUFS, unix.EMSGSIZE, unix.EINVAL: // about the first frame only
			n = 1
			p.unsent++
		default: // the buffer is full, or the interface is down or gone
			n = len(rest)
			p.unsent += n
		}
		rest = rest[n:]
	}
	p.queued = 0
}
