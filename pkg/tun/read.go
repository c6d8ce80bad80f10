package tun

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

const (
	maxPacket = 65535
	// maxSegments is the most packets that one system call can yield.
	maxSegments = 128
	// Read makes no further system call once it holds this many packets.
	readEnough = 32
)

// readBatch holds the buffers of Read.
//
// The library panics on a buffer that is too short for a packet, and anyone
// may raise the device's MTU. So every buffer is as long as a packet can be,
// but they overlap, starting an MTU apart. They are filled in order: a longer
// packet harms no earlier one, and is itself dropped.
type readBatch struct {
	mtu     int
	bufs    [][]byte
	sizes   []int
	packets [][]byte
}

func newReadBatch(mtu int) readBatch {
	const n = readEnough + maxSegments
	b := readBatch{mtu: mtu, bufs: make([][]byte, n), sizes: make([]int, n), packets: make([][]byte, 0, n)}
	arena := make([]byte, n*mtu+maxPacket)
	for i := range b.bufs {
		b.bufs[i] = arena[i*mtu:][:maxPacket]
	}
	return b
}

// Read returns a bounded batch of the packets that the host has sent into the
// device, valid until the next Read, and the number of packets it dropped for
// being malformed or longer than the configured MTU. It fails only when the
// device is gone. Call it when FD is readable; it then allocates nothing.
func (d *Device) Read() (packets [][]byte, dropped int, err error) {
	b := &d.in
	filled := 0
	for calls := 1; ; calls++ {
		n, err := d.dev.Read(b.bufs[filled:], b.sizes[filled:], 0)
		filled += n
		if errors.Is(err, os.ErrClosed) {
			return nil, dropped, err
		}
		if err != nil && !errors.Is(err, unix.EAGAIN) {
			dropped++
		}
		if max(filled, calls) >= readEnough || !d.readable() {
			break
		}
	}
	b.packets = b.packets[:0]
	for i, size := range b.sizes[:filled] {
		if size > b.mtu {
			dropped++
			continue
		}
		mendZeroChecksum(b.bufs[i][:size])
		b.packets = append(b.packets, b.bufs[i][:size:size])
	}
	return b.packets, dropped, nil
}

// readable spares Read the failing read, whose error would be allocated.
func (d *Device) readable() bool {
	fds := [1]unix.PollFd{{Fd: int32(d.fd), Events: unix.POLLIN}}
	n, err := unix.Poll(fds[:], 0)
	return err == nil && n > 0
}
