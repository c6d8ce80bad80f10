package capture

import (
	"cmp"
	"encoding/binary"
	"sync/atomic"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// ringSize is a power of two, so that positions may wrap around.
	ringSize = 2 << 20
	// takeSize bounds what one Take returns, but for its last packet.
	takeSize = 128 << 10
	// An entry is time(8) length(4) way(1), and then the packet up to the snap length.
	headSize = 13
)

// A Ring holds copies between the data path, which alone moves written, and one
// reader, which alone moves read. A copy that finds no room is dropped and counted.
type Ring struct {
	written, read atomic.Uint32
	dropped       atomic.Uint64
	snapLen       int
	bytes         []byte

	place *atomic.Pointer[Ring]
	// taken backs the packets of the last Take.
	taken   []byte
	packets []api.Packet
}

func newRing(snapLen int) *Ring {
	r := &Ring{snapLen: cmp.Or(snapLen, api.MaxPacketSize), bytes: make([]byte, ringSize), packets: []api.Packet{}}
	for i := 0; i < ringSize; i += 4096 {
		r.bytes[i] = 1 // takes the page faults here, and not in the data path
	}
	return r
}

func (r *Ring) put(now unit.Instant, way Way, packet []byte) {
	kept, at := packet[:min(len(packet), r.snapLen)], r.written.Load()
	if int(at-r.read.Load())+headSize+len(kept) > ringSize {
		r.dropped.Add(1)
		return
	}
	var head [headSize]byte
	binary.NativeEndian.PutUint64(head[:], uint64(now))
	binary.NativeEndian.PutUint32(head[8:], uint32(len(packet)))
	head[12] = byte(way)
	r.written.Store(r.write(r.write(at, head[:]), kept))
}

func (r *Ring) write(at uint32, b []byte) (end uint32) {
	copy(r.bytes, b[copy(r.bytes[at%ringSize:], b):])
	return at + uint32(len(b))
}

func (r *Ring) fetch(at uint32, b []byte) (end uint32) {
	copy(b[copy(b, r.bytes[at%ringSize:]):], r.bytes)
	return at + uint32(len(b))
}

// Take returns the oldest copies, which are valid until the next call, and
// whether more are waiting. wall turns the data path's time into the wall clock's.
func (r *Ring) Take(wall func(unit.Instant) time.Time) (part api.Captured, more bool) {
	if r.taken == nil {
		r.taken = make([]byte, takeSize+r.snapLen)
	}
	r.packets = r.packets[:0]
	at, end := r.read.Load(), r.written.Load()
	for used := 0; at != end && used < takeSize; {
		var head [headSize]byte
		at = r.fetch(at, head[:])
		length := int(binary.NativeEndian.Uint32(head[8:]))
		data := r.taken[used:][:min(length, r.snapLen)]
		at, used = r.fetch(at, data), used+len(data)
		r.packets = append(r.packets, api.Packet{
			Time: wall(unit.Instant(binary.NativeEndian.Uint64(head[:]))), Direction: directions[head[12]], Length: length, Data: data,
		})
	}
	r.read.Store(at)
	return api.Captured{Packets: r.packets, Dropped: r.dropped.Load()}, at != end
}

// Close ends the capture.
func (r *Ring) Close() { r.place.CompareAndSwap(r, nil) }
