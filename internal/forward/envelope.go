package forward

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// A queued record starts with its type. What travels further than one hop is
// then wrapped in an envelope:
//
//	best effort: hop limit(1) destination(4) metric(1) priority(1)            payload
//	reserved:    hop limit(1) source(4) reverse(1 bit) flow number(15 bits)   payload   age(2) number(2)
//
// The heads have one length, so that a packet can be demoted in place. The age
// comes last, so that a packet's last fragment brings it up to date.
const (
	envelopeSize   = 7
	payloadOffset  = 1 + envelopeSize
	trailerSize    = 4
	priorityOffset = 7

	// PacketOverhead is what a frame spends on each reserved packet in it.
	PacketOverhead = linklayer.RecordOverhead + envelopeSize + trailerSize
	// MaxFlowNumber is the largest FlowKey.Number.
	MaxFlowNumber = reverseBit - 1
	// MaxHops is the hop limit with which packets start.
	MaxHops = 128

	reverseBit = 1 << 15
	ageUnit    = 50 * time.Microsecond
)

// envelope is a queued record that has one.
type envelope []byte

// class is how a packet without a reservation is treated at every hop.
type class struct {
	metric   qosroute.MetricID
	priority config.Priority
}

func (e envelope) kind() linklayer.RecordType { return linklayer.RecordType(e[0]) }
func (e envelope) hopLimit() uint8            { return e[1] }
func (e envelope) setHopLimit(n uint8)        { e[1] = n }
func (e envelope) node() nodestate.ID         { return nodestate.ID(binary.BigEndian.Uint32(e[2:])) }

// destination reads it from the value of a best-effort record, which lacks the type.
func destination(value []byte) nodestate.ID { return nodestate.ID(binary.BigEndian.Uint32(value[1:])) }

func (e envelope) payload() []byte {
	if e.kind() == recordFlowPacket {
		return e[payloadOffset : len(e)-trailerSize]
	}
	return e[payloadOffset:]
}

func (e envelope) class() class {
	return class{qosroute.MetricID(e[6]), min(config.Priority(e[priorityOffset]&^meshedBit), config.Highest)}
}

func (e envelope) address(t linklayer.RecordType, to nodestate.ID, c class) {
	e[0], e[6], e[7] = byte(t), byte(c.metric), byte(c.priority)
	binary.BigEndian.PutUint32(e[2:], uint32(to))
}

func (e envelope) flow() FlowKey {
	n := binary.BigEndian.Uint16(e[6:])
	return FlowKey{e.node(), n &^ reverseBit, n&reverseBit != 0}
}

func (e envelope) setFlow(k FlowKey, number uint16) {
	if k.Reverse {
		k.Number |= reverseBit
	}
	e[0] = byte(recordFlowPacket)
	binary.BigEndian.PutUint32(e[2:], uint32(k.Source))
	binary.BigEndian.PutUint16(e[6:], k.Number)
	binary.BigEndian.PutUint16(e[len(e)-2:], number)
}

// number counts a flow's packets, so that its exit sees what is missing.
func (e envelope) number() uint16 { return binary.BigEndian.Uint16(e[len(e)-2:]) }

// age is how long a reserved packet had been in the mesh when it was last sent.
func (e envelope) age() time.Duration {
	return time.Duration(binary.BigEndian.Uint16(e[len(e)-trailerSize:])) * ageUnit
}

func (e envelope) setAge(d time.Duration) {
	binary.BigEndian.PutUint16(e[len(e)-trailerSize:], uint16(min(max(d+ageUnit/2, 0)/ageUnit, math.MaxUint16)))
}
