// Package fq holds packets while they wait for the link: pooled buffers, a
// plain FIFO, and a fair queue with CoDel (RFC 8289 and RFC 8290).
//
// Nothing here is safe for concurrent use.
package fq

import (
	"math/bits"

	"github.com/meshd/meshd/pkg/unit"
)

// A Packet is a buffer that can be in one queue at a time.
type Packet struct {
	// Data must keep its length while the packet is queued.
	Data []byte
	// IPOffset is where the IP header starts in Data.
	IPOffset int
	// Enqueued is set by Queue.Push. A FIFO leaves it alone.
	Enqueued unit.Instant
	// Born is the caller's: when the packet entered the network.
	Born unit.Instant

	hash   uint32
	buffer []byte // all of it, however Data was resliced
	next   *Packet
}

const (
	smallestBuffer = 128
	sizeClasses    = 10      // doubling, up to 64 kB
	maxIdleBytes   = 2 << 20 // in each class
)

// A Pool recycles packets. The zero value is ready to use.
type Pool struct {
	classes [sizeClasses]struct {
		top  *Packet // a stack, since the last buffer used is still in the cache
		idle int     // bytes
	}
}

func sizeClass(size int) int { return bits.Len(uint(max(size-1, 0) / smallestBuffer)) }

// Get returns a packet with size bytes of Data, which are not cleared.
func (pool *Pool) Get(size int) *Packet {
	i := sizeClass(size)
	if i >= sizeClasses {
		return &Packet{Data: make([]byte, size)}
	}
	class := &pool.classes[i]
	p := class.top
	if p == nil {
		p = &Packet{buffer: make([]byte, smallestBuffer<<i)}
	} else {
		class.top, p.next = p.next, nil
		class.idle -= len(p.buffer)
	}
	p.Data = p.buffer[:size]
	return p
}

// Put takes back a packet that is in no queue. The caller must not use it or its Data again.
func (pool *Pool) Put(p *Packet) {
	class := &pool.classes[sizeClass(len(p.buffer))]
	if p.buffer == nil || class.idle >= maxIdleBytes {
		return
	}
	*p = Packet{buffer: p.buffer, next: class.top}
	class.top = p
	class.idle += len(p.buffer)
}
