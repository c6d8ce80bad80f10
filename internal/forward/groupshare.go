package forward

import (
	"encoding/binary"
	"time"

	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A recordSharedGroup is broadcast. In place of one list it has a count(1) of
// sections, one for each neighbour that is to take it:
//
//	node(4) port(1) serial(2) list
//
// The serial counts the sections for that neighbour, so that it sees what it missed.
const (
	serialOffset    = idSize + 1
	sectionHeadSize = serialOffset + 2
)

func sectionSize(members []nodestate.ID) int { return sectionHeadSize + listSize(members) }

// sharedBy returns a record of the packet for several neighbours. Its serials are blank.
func (g groupPacket) sharedBy(pool *fq.Pool, sharers []*leg) *fq.Packet {
	size := 1
	for _, l := range sharers {
		size += sectionSize(l.members)
	}
	p, b := g.record(pool, recordSharedGroup, size)
	b = append(b, byte(len(sharers)))
	for _, l := range sharers {
		b = append(binary.BigEndian.AppendUint32(b, uint32(l.to.id.Node)), l.to.id.PeerPort, 0, 0)
		b = appendList(b, l.members)
	}
	return p
}

// A section is part of a record, and has been checked to be whole.
type section []byte

func (s section) node() nodestate.ID { return nodestate.ID(binary.BigEndian.Uint32(s)) }
func (s section) port() uint8        { return s[idSize] }
func (s section) serial() uint16     { return binary.BigEndian.Uint16(s[serialOffset:]) }
func (s section) setSerial(n uint16) { binary.BigEndian.PutUint16(s[serialOffset:], n) }

// readShared takes the value of a recordSharedGroup apart. The sections last until the next call.
func (f *Forwarder) readShared(value []byte) (g groupPacket, sections []section, ok bool) {
	r := wire.NewReader(value)
	g, sections = readGroupHead(r), f.groups.sections[:0]
	for range r.U8() {
		start := len(value) - r.Len()
		r.Bytes(sectionHeadSize)
		r.Bytes(idSize * int(r.U8()))
		sections = append(sections, value[start:len(value)-r.Len()])
	}
	f.groups.sections = sections
	ok = g.readPayload(r)
	return g, sections, ok
}

// membersOf returns a section's list, which lasts until the next one is read.
func (f *Forwarder) membersOf(s section) []nodestate.ID {
	f.groups.listed = readList(wire.NewReader(s[sectionHeadSize:]), f.groups.listed[:0])
	return f.groups.listed
}

func (f *Forwarder) heardShared(now unit.Instant, p *port, from *peer, value []byte) {
	g, sections, ok := f.readShared(value)
	if !ok {
		f.drops.Add(DropMalformed, 1)
		return
	}
	relaysBefore := 0
	for _, s := range sections {
		if s.node() == f.self && s.port() == uint8(p.id) {
			if s.mayGoOn() {
				p.yieldToRelays(now, relaysBefore, len(value))
			}
			f.noteSerial(now, from, s.serial())
			f.relayGroup(now, g, f.membersOf(s), from)
		}
		if s.mayGoOn() {
			relaysBefore++
		}
	}
}

// mayGoOn reports whether a section is for more than its own node.
func (s section) mayGoOn() bool {
	list := s[sectionHeadSize:]
	return list[0] != 1 || nodestate.ID(binary.BigEndian.Uint32(list[1:])) != s.node()
}

// yieldToRelays has the receivers of a broadcast pass it on in turn. They all hear
// it at one instant, and those that are hidden from each other would collide every time.
func (p *port) yieldToRelays(now unit.Instant, before, size int) {
	// A turn has room for two copies. Longer waits would make links ask for leases.
	const turns = 3
	turn := min(2*p.airtime(false).Of(linklayer.UnicastOverhead+size), patience/turns)
	p.yieldUntil = now.Add(time.Duration(before%turns) * turn)
}

// popUnshared returns the next best effort for a unicast frame with so much room,
// or nil. Broadcasts that come before it are set aside for the next frame.
func (f *Forwarder) popUnshared(now unit.Instant, q *peer, room int) *fq.Packet {
	for q.shared.bytes() < room {
		if p := q.bulk.pop(now); p == nil || !f.setSharedAside(now, q, p) {
			return p
		}
	}
	return nil
}

// setSharedAside takes a packet that has left q's fair queue, if it is a broadcast.
// Each receiver's copy is then kept, until a receipt shows that it is not needed.
func (f *Forwarder) setSharedAside(now unit.Instant, q *peer, p *fq.Packet) bool {
	if envelope(p.Data).kind() != recordSharedGroup {
		return false
	}
	q.activity.Wait = now.Sub(p.Enqueued)
	g, sections, _ := f.readShared(p.Data[1:])
	for _, s := range sections {
		if to := f.peers[Neighbor{Port: q.id.Port, Node: s.node(), PeerPort: s.port()}]; to != nil {
			s.setSerial(f.awaitReceipt(now, to, g.copyFor(&f.pool, f.membersOf(s))))
			to.activity.Sent, f.reports.active = true, true
		} else {
			f.drops.Add(DropLinkDown, 1)
		}
	}
	q.shared.queue.Push(p)
	return true
}

// packShared returns a broadcast frame for a link's turn. It has no stamp, since a
// neighbour that misses it for another link's frame has no fault to count.
func (f *Forwarder) packShared(p *port, t turn) frame {
	fr := f.begin(p, 0, t.start, t.end)
	t.peer.shared.packAll(&fr, &f.pool)
	fr.records = max(fr.records, 1) // a handshake may have taken all of its room
	return fr
}

// unshare routes the members of a broadcast anew, since the link in whose queue it waited has gone.
func (f *Forwarder) unshare(now unit.Instant, value []byte) {
	g, sections, _ := f.readShared(value)
	for _, s := range sections {
		f.relayGroup(now, g, f.membersOf(s), nil)
	}
}
