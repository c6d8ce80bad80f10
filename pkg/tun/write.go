package tun

import (
	"fmt"
	"runtime"

	"golang.org/x/sys/unix"
)

const (
	writeBatchSize = 64
	// headroom is where the library puts the virtio header.
	headroom = 16
	// writeStride leaves every buffer room to grow to a full-sized packet:
	// the library merges a flow's segments only into spare capacity. Pages
	// that are never written cost no memory.
	writeStride = headroom + maxPacket + 113 // a multiple of the cache line, not of the page
)

// writeBatch holds the packets between Queue and Flush.
type writeBatch struct {
	arena  []byte
	bufs   [][]byte
	failed int
}

// newWriteBatch keeps the arena out of the heap. The collector would count all of
// it as in use, and let as many megabytes of garbage pile up.
func newWriteBatch() (*writeBatch, error) {
	arena, err := unix.Mmap(-1, 0, writeBatchSize*writeStride, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, fmt.Errorf("map buffers: %w", err)
	}
	_ = unix.Madvise(arena, unix.MADV_NOHUGEPAGE) // fails on a kernel that has none
	b := &writeBatch{arena: arena, bufs: make([][]byte, 0, writeBatchSize)}
	runtime.AddCleanup(b, func(arena []byte) { _ = unix.Munmap(arena) }, arena)
	return b, nil
}

// Queue copies an IP packet for the host into the current batch. A full batch
// is written first.
func (d *Device) Queue(packet []byte) {
	b := d.out
	if len(packet) == 0 || len(packet) > maxPacket {
		b.failed++
		return
	}
	if len(b.bufs) == writeBatchSize {
		d.write()
	}
	start := len(b.bufs) * writeStride
	buf := b.arena[start : start+headroom : start+headroom+maxPacket]
	b.bufs = append(b.bufs, append(buf, packet...))
}

// Flush hands the queued packets to the host, with consecutive segments of a
// flow merged, and returns how many writes have failed since the last Flush.
func (d *Device) Flush() (failed int) {
	d.write()
	failed, d.out.failed = d.out.failed, 0
	return failed
}

func (d *Device) write() {
	b := d.out
	if len(b.bufs) == 0 {
		return
	}
	_, err := d.dev.Write(b.bufs, headroom)
	b.failed += countErrors(err)
	b.bufs = b.bufs[:0]
}

// countErrors counts the leaves of a tree built by errors.Join.
func countErrors(err error) int {
	if err == nil {
		return 0
	}
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		return 1
	}
	n := 0
	for _, e := range joined.Unwrap() {
		n += countErrors(e)
	}
	return n
}
