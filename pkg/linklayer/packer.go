package linklayer

import (
	"encoding/binary"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A smaller piece is not worth its header, unless it ends the record.
const minPiece = 48

// A Packer fills one frame with records. Several may be open at once: a frame
// gets its counter only when it is sealed.
type Packer struct {
	endpoint *Endpoint
	to       nodestate.ID
	frame    []byte // room for the header, then the records
	start    int    // of the records
	limit    int
}

// Progress tracks one record across frames. The zero value is a record of
// which nothing has been sent.
type Progress struct {
	id   uint32
	sent int
	done bool
}

// Sent returns how many bytes of the record's value have been packed.
func (p Progress) Sent() int { return p.sent }

// Begin starts a frame of at most limit bytes, once sealed, for the node to,
// or for all neighbours if to is zero. No frame is shorter than 46 bytes (47
// for a broadcast), whatever the limit.
//
// The frame is built from buf[0] on, or in a new buffer if cap(buf) is too
// small. A broadcast starts with up to 160 bytes of pending handshake records,
// which then count as sent.
func (e *Endpoint) Begin(now unit.Instant, buf []byte, to nodestate.ID, limit int) Packer {
	if need := max(limit, BroadcastOverhead); cap(buf) < need {
		buf = make([]byte, need)
	}
	h := header{broadcast: to == 0}
	p := Packer{endpoint: e, to: to, frame: buf[:h.size()], start: h.size(), limit: limit}
	if h.broadcast {
		e.handshake.pack(now, &p)
	}
	return p
}

// Len returns the size that the frame would have if it were sealed now.
func (p *Packer) Len() int { return max(len(p.frame)+tagSize, minFrameSize) }

func (p *Packer) free() int { return p.limit - len(p.frame) - tagSize }

// Room returns the size of the largest record value that still fits, or zero.
func (p *Packer) Room() int {
	free := p.free()
	n := min(free-recordSize(0), MaxRecord)
	for n > 0 && recordSize(n) > free {
		n--
	}
	return max(n, 0)
}

// Add adds one record whose value is the parts joined. If that does not fit,
// it adds nothing and returns false. It panics if t is below FirstRecordType.
func (p *Packer) Add(t RecordType, parts ...[]byte) bool {
	checkType(t)
	return p.add(t, parts...)
}

func (p *Packer) add(t RecordType, parts ...[]byte) bool {
	size := 0
	for _, part := range parts {
		size += len(part)
	}
	if size > MaxRecord || recordSize(size) > p.free() {
		return false
	}
	p.frame = binary.AppendUvarint(append(p.frame, byte(t)), uint64(size))
	for _, part := range parts {
		p.frame = append(p.frame, part...)
	}
	return true
}

// AddPart adds as much of a record as fits: all of it, its next fragment, or
// nothing if too little room is left. Until it returns true, call it again on
// later frames for the same receiver with the same arguments. A Progress that
// is done may be used for the next record.
//
// A value above MaxRecord can never be sent. So that it blocks no queue, it is
// done at once, with Sent zero. AddPart panics if t is below FirstRecordType.
func (p *Packer) AddPart(t RecordType, value []byte, progress *Progress) (done bool) {
	checkType(t)
	if progress.done {
		*progress = Progress{}
	}
	switch {
	case len(value) > MaxRecord:
		progress.done = true
	case progress.sent == 0 && p.add(t, value):
		progress.sent, progress.done = len(value), true
	default:
		p.addFragment(t, value, progress)
	}
	return progress.done
}

func (p *Packer) addFragment(t RecordType, value []byte, progress *Progress) {
	rest := value[progress.sent:]
	n := min(len(rest), p.Room()-fragmentHeaderSize)
	if n < len(rest) && n < minPiece {
		return
	}
	if progress.sent == 0 {
		p.endpoint.fragmentID++
		progress.id = p.endpoint.fragmentID
	}
	head := fragmentHeader{id: progress.id, typ: t, total: len(value), offset: progress.sent}.encode()
	p.add(recordFragment, head[:], rest[:n])
	progress.sent += n
	progress.done = progress.sent == len(value)
}

// Seal pads and encrypts the frame and returns it. The Packer is then spent.
func (p *Packer) Seal() []byte {
	for len(p.frame)+tagSize < minFrameSize {
		p.frame = append(p.frame, byte(recordPadding))
	}
	frame := p.endpoint.seal(p.frame, p.to)
	*p = Packer{}
	return frame
}

func checkType(t RecordType) {
	if t < FirstRecordType {
		panic("linklayer: record type below FirstRecordType")
	}
}
