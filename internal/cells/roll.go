package cells

import (
	"encoding/binary"
	"slices"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
)

// An entry is a seat as it is passed on.
type entry struct {
	seat
	version uint8
	// hops is how far its radio is from the one that lists it.
	hops uint8
}

// A roll lists a radio's own seat and those that its neighbours must know of.
type roll struct {
	// version orders a radio's rolls, which may overtake each other.
	version uint16
	entries []entry
}

// The hops share a byte with the virtual IDs.
const idBits = 6

func (r roll) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(b, r.version)
	for _, e := range r.entries {
		b = binary.BigEndian.AppendUint32(b, uint32(e.end.Node))
		b = append(b, e.end.Port, e.version, byte(e.cell), e.rank, e.members, e.hops<<idBits|e.ids)
	}
	return b
}

func parseRoll(body []byte) (roll, error) {
	r := wire.NewReader(body)
	list := roll{version: r.U16()}
	for r.Len() > 0 && r.Err() == nil {
		var e entry
		e.end = End{Node: nodestate.ID(r.U32()), Port: r.U8()}
		e.version, e.cell, e.rank, e.members = r.U8(), label(r.U8()), r.U8(), r.U8()
		last := r.U8()
		if e.hops, e.ids = last>>idBits, last&(1<<idBits-1); e.rank >= e.members || e.hops >= reach {
			r.Fail()
		}
		list.entries = append(list.entries, e)
	}
	return list, r.Err()
}

// gather returns the latest seat of every radio in the neighbours' rolls, by the
// shortest way and in the order of rank. A seat needs no lifetime: once its radio
// is gone, each roll can only have it from further away, and it runs out of reach.
func gather(peers []*peer) []entry {
	var all []entry
	for _, p := range peers {
		all = append(all, p.roll.entries...)
	}
	slices.SortFunc(all, func(a, b entry) int { return compareEnds(a.end, b.end) })
	known := all[:0]
	for _, e := range all {
		e.hops++
		if len(known) == 0 || known[len(known)-1].end != e.end {
			known = append(known, e)
			continue
		}
		kept := &known[len(known)-1]
		if kept.hops = min(kept.hops, e.hops); int8(e.version-kept.version) > 0 {
			kept.seat, kept.version = e.seat, e.version
		}
	}
	return known
}
