package linklayer

import (
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"unsafe"

	"github.com/mdlayher/packet"
	"golang.org/x/sys/unix"
)

const (
	// Frames longer than maxRingMTU would make the slots wasteful, and are few
	// enough to go without.
	maxRingMTU = 2048

	// A ring is made of blocks. A frame leaves at once, but one that arrives may
	// have to wait a few milliseconds for the CPU.
	ringBlock           = 64 << 10
	inBlocks, outBlocks = 18, 2
	// slotHeadroom holds the kernel's headers and Ethernet's.
	slotHeadroom = 96
	cacheLine    = 64
)

// rings are the memory that a packet socket shares with the kernel, as in its
// Documentation/networking/packet_mmap.rst.
type rings struct {
	fd      int
	memory  []byte
	in, out ring
	// queued counts the slots of out that are filled, from its head.
	queued int
	// source is the interface's address, which the kernel does not fill in.
	source Addr
}

// OpenRingPort is OpenPort for a fast link. Frames pass through 1.3 MB that are
// shared with the kernel and always resident, which makes each of them cheaper.
// It fails if the MTU is above 2,048.
func OpenRingPort(ifi *net.Interface) (*Port, error) {
	if ifi.MTU > maxRingMTU {
		return nil, fmt.Errorf("the MTU of %s is too large for rings", ifi.Name)
	}
	p, err := openPort(ifi, packet.Raw)
	if err != nil {
		return nil, err
	}
	if p.rings, err = mapRings(p.fd, ifi); err == nil {
		// A socket with a ring sends in no other way. This one receives nothing.
		p.outFD, err = unix.Socket(unix.AF_PACKET, unix.SOCK_DGRAM|unix.SOCK_CLOEXEC, 0)
	}
	if err != nil {
		p.outFD = p.fd
		_ = p.Close()
		return nil, fmt.Errorf("make rings on %s: %w", ifi.Name, err)
	}
	growSocketBuffer(p.outFD, unix.SO_SNDBUFFORCE, unix.SO_SNDBUF, portSendBuffer)
	return p, nil
}

func mapRings(fd int, ifi *net.Interface) (*rings, error) {
	slot := (slotHeadroom + ifi.MTU + cacheLine - 1) / cacheLine * cacheLine
	option := func(name, value int) error { return unix.SetsockoptInt(fd, unix.SOL_PACKET, name, value) }
	request := func(name, blocks int) error {
		return unix.SetsockoptTpacketReq(fd, unix.SOL_PACKET, name, &unix.TpacketReq{
			Block_size: ringBlock, Block_nr: uint32(blocks), Frame_size: uint32(slot), Frame_nr: uint32(ringBlock / slot * blocks),
		})
	}
	// Version 3 would hold arrivals back until a block is full or a timer fires.
	err := errors.Join(
		option(unix.PACKET_VERSION, unix.TPACKET_V2), option(unix.PACKET_VNET_HDR, 1), option(unix.PACKET_LOSS, 1),
		request(unix.PACKET_RX_RING, inBlocks), request(unix.PACKET_TX_RING, outBlocks),
	)
	if err != nil {
		return nil, err
	}
	memory, err := unix.Mmap(fd, 0, (inBlocks+outBlocks)*ringBlock, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return nil, err
	}
	return &rings{
		fd: fd, memory: memory, source: Addr(ifi.HardwareAddr),
		in: newRing(memory[:inBlocks*ringBlock], slot), out: newRing(memory[inBlocks*ringBlock:], slot),
	}, nil
}

// A ring is a circle of slots. Its head is the next that the kernel fills or sends.
type ring struct {
	slots []ringSlot
	head  int
}

func newRing(memory []byte, slot int) (r ring) {
	for ; len(memory) > 0; memory = memory[ringBlock:] {
		for at := 0; at+slot <= ringBlock; at += slot {
			r.slots = append(r.slots, memory[at:at+slot:at+slot])
		}
	}
	return r
}

// at returns the slot that is ahead of the head by less than a full circle.
func (r *ring) at(ahead int) ringSlot {
	i := r.head + ahead
	if i >= len(r.slots) {
		i -= len(r.slots)
	}
	return r.slots[i]
}

func (r *ring) advance(n int) { r.head = (r.head + n) % len(r.slots) }

// A ringSlot holds one frame. Its status says whether it is ours or the kernel's.
type ringSlot []byte

func (s ringSlot) header() *unix.Tpacket2Hdr { return (*unix.Tpacket2Hdr)(unsafe.Pointer(&s[0])) }
func (s ringSlot) status() uint32            { return atomic.LoadUint32(&s.header().Status) }
func (s ringSlot) setStatus(status uint32)   { atomic.StoreUint32(&s.header().Status, status) }
