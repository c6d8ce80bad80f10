package forward

import (
	"encoding/binary"
	"math"
	"net/netip"

	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
)

// A group's packet has the envelope of best effort, with the node at which it
// entered the mesh in place of the destination. Then come
//
//	number(4) list payload
//
// where a list is a count(1) and the nodes(4) that this copy is for.
const (
	groupHeadSize = payloadOffset + 4
	idSize        = 4
	maxListed     = math.MaxUint8
)

// A groupPacket is what all copies of a packet have in common. It does not own its payload.
type groupPacket struct {
	hopLimit uint8
	// origin and number name the packet throughout the mesh.
	origin nodestate.ID
	number uint32
	class  class
	// group is the payload's destination.
	group   netip.Addr
	payload []byte
}

// record returns a record of the packet with a gap of so many bytes before the
// payload, and an empty slice to append them to.
func (g groupPacket) record(pool *fq.Pool, t linklayer.RecordType, gap int) (*fq.Packet, []byte) {
	p := pool.Get(groupHeadSize + gap + len(g.payload))
	p.IPOffset = groupHeadSize + gap
	e := envelope(p.Data)
	e.address(t, g.origin, g.class)
	e.setHopLimit(g.hopLimit)
	binary.BigEndian.PutUint32(p.Data[payloadOffset:], g.number)
	copy(p.Data[p.IPOffset:], g.payload)
	return p, p.Data[groupHeadSize:groupHeadSize]
}

// copyFor returns a record of the packet for at most maxListed members.
func (g groupPacket) copyFor(pool *fq.Pool, members []nodestate.ID) *fq.Packet {
	p, gap := g.record(pool, recordGroup, listSize(members))
	appendList(gap, members)
	return p
}

func listSize(members []nodestate.ID) int { return 1 + idSize*len(members) }

func appendList(b []byte, members []nodestate.ID) []byte {
	b = append(b, byte(len(members)))
	for _, id := range members {
		b = binary.BigEndian.AppendUint32(b, uint32(id))
	}
	return b
}

func readList(r *wire.Reader, to []nodestate.ID) []nodestate.ID {
	for range r.U8() {
		to = append(to, nodestate.ID(r.U32()))
	}
	return to
}

// readGroupHead reads the value of a record up to its number.
func readGroupHead(r *wire.Reader) groupPacket {
	var e [payloadOffset]byte
	copy(e[1:], r.Bytes(envelopeSize))
	head := envelope(e[:])
	return groupPacket{hopLimit: head.hopLimit(), origin: head.node(), class: head.class(), number: r.U32()}
}

// readPayload takes the rest of a record, and reports whether all of it was sound.
func (g *groupPacket) readPayload(r *wire.Reader) bool {
	g.payload = r.Rest()
	h, ok := ippacket.Parse(g.payload)
	g.group = h.Dst
	return ok && r.Err() == nil
}
