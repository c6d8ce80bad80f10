package interest

import (
	"encoding/binary"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
)

// The TLVs of a message. Unknown ones are skipped.
const (
	tlvAcks = iota + 1
	tlvEntry
)

// flags tell how the sender of an entry stands to its receiver.
type flags uint8

const (
	// flagFollows says that the receiver is the sender's next hop.
	flagFollows flags = 1 << iota
	// flagBranch adds that there is a member at or behind the sender.
	flagBranch
	// flagSettled adds that all nodes behind the sender have joined this reign.
	flagSettled
	// flagReady tells a follower that the whole mesh has settled.
	flagReady
)

func (f flags) has(flag flags) bool { return f&flag != 0 }

// An announcement is what one node tells one neighbour of its place in a mesh.
type announcement struct {
	flags flags
	label label
	// stuck, if valid, asks the core for a version later than this one.
	stuck version
}

// An entry is a request and an announcement for one target.
type entry struct {
	target Target
	// lifetime is for how much longer the target is wanted.
	lifetime time.Duration
	announcement
}

type message struct {
	// number orders a node's messages.
	number  uint64
	acks    []uint64
	entries []entry
}

// maxDistance is beyond any real path, and keeps sums from overflowing.
const maxDistance = 30 * time.Minute

func (m message) append(b []byte) []byte {
	b = binary.AppendUvarint(b, m.number)
	if len(m.acks) > 0 {
		var acks []byte
		for _, number := range m.acks {
			acks = binary.AppendUvarint(acks, number)
		}
		b = wire.AppendTLV(b, tlvAcks, acks)
	}
	for _, e := range m.entries {
		b = wire.AppendTLV(b, tlvEntry, e.append(nil))
	}
	return b
}

func (e entry) append(b []byte) []byte {
	if b = wire.AppendAddr(b, e.target.Group); !e.target.isGroup() {
		b = binary.BigEndian.AppendUint32(b, uint32(e.target.Node))
	}
	b = append(binary.AppendUvarint(b, uint64(e.lifetime.Milliseconds())), byte(e.flags))
	b = binary.AppendUvarint(e.label.append(b), uint64(e.label.distance.Microseconds()))
	return e.stuck.append(b)
}

func (v version) append(b []byte) []byte {
	if b = binary.AppendUvarint(b, v.term); v.term == 0 {
		return b
	}
	return binary.AppendUvarint(binary.BigEndian.AppendUint32(b, uint32(v.core)), v.sequence)
}

func parseMessage(body []byte) (message, error) {
	r := wire.NewReader(body)
	m := message{number: r.Uvarint()}
	for r.Len() > 0 {
		typ, value := r.TLV()
		field := wire.NewReader(value)
		switch typ {
		case tlvAcks:
			for field.Len() > 0 {
				m.acks = append(m.acks, field.Uvarint())
			}
		case tlvEntry:
			m.entries = append(m.entries, readEntry(field))
		}
		if field.Err() != nil {
			r.Fail()
		}
	}
	return m, r.Err()
}

func readEntry(r *wire.Reader) (e entry) {
	if e.target.Group = r.Addr(); !e.target.isGroup() {
		e.target.Node = nodestate.ID(r.U32())
	}
	e.lifetime = time.Duration(r.Count(int(Lifetime.Milliseconds()))) * time.Millisecond
	e.flags = flags(r.U8())
	e.label.version = readVersion(r)
	e.label.distance = time.Duration(r.Count(int(maxDistance.Microseconds()))) * time.Microsecond
	e.stuck = readVersion(r)
	if !e.possible() {
		r.Fail()
	}
	return e
}

func (e entry) possible() bool {
	if e.target.isGroup() {
		return e.target.Group.IsMulticast()
	}
	return e.target.Node != 0 && (!e.label.valid() || e.label.core == e.target.Node)
}

func readVersion(r *wire.Reader) (v version) {
	if v.term = r.Uvarint(); v.term == 0 {
		return v
	}
	if v.core, v.sequence = nodestate.ID(r.U32()), r.Uvarint(); !v.valid() {
		r.Fail()
	}
	return v
}
