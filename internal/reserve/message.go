package reserve

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// kind is a message's first byte. Unknown kinds are skipped.
type kind uint8

const (
	kindProbe kind = iota + 1
	kindSurvey
	kindSetup
	kindConfirm
	kindRefresh
	kindReject
	kindRelease
	kindMeasured
	kindSeek
	kindFound
	kindMending
	kindMended
)

// header follows the kind in every message.
type header struct {
	id flowID
	// attempt grows with each try that the source makes, at any flow.
	attempt uint32
	// mends counts the times that relays have patched the attempt's path.
	mends uint8
}

// after reports whether h is about a later try at a flow than g.
func (h header) after(g header) bool {
	return h.attempt > g.attempt || h.attempt == g.attempt && h.mends > g.mends
}

// message encodes a message. body appends what follows the header, and may be nil.
func (h header) message(k kind, body func([]byte) []byte) []byte {
	b := binary.BigEndian.AppendUint32([]byte{byte(k)}, uint32(h.id.source))
	b = appendInts(b, int(h.id.number), int(h.attempt), int(h.mends))
	if body != nil {
		b = body(b)
	}
	return b
}

func readHeader(r *wire.Reader) header {
	return header{flowID{nodestate.ID(r.U32()), uint16(r.Count(forward.MaxFlowNumber))}, uint32(r.Count(math.MaxInt32)), uint8(r.Count(math.MaxUint8))}
}

func appendInts(b []byte, values ...int) []byte {
	for _, v := range values {
		b = binary.AppendUvarint(b, uint64(v))
	}
	return b
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}

func appendRate(b []byte, r unit.Rate) []byte { return binary.AppendUvarint(b, uint64(r)) }

func readRate(r *wire.Reader) unit.Rate { return unit.Rate(min(r.Uvarint(), math.MaxInt64/4)) }

func appendDuration(b []byte, d time.Duration) []byte {
	return binary.AppendUvarint(b, uint64(d.Microseconds()))
}

func readDuration(r *wire.Reader) time.Duration {
	return time.Duration(r.Count(math.MaxInt32)) * time.Microsecond
}

func (f fault) append(b []byte) []byte { return append(b, byte(f.kind), byte(f.hop)) }

func readFault(r *wire.Reader) fault { return fault{faultKind(r.U8()), int(r.U8())} }

func (p Path) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(append(b, byte(len(p))), uint32(p[0].From))
	for _, h := range p {
		b = binary.BigEndian.AppendUint32(append(b, h.Port, h.PeerPort), uint32(h.To))
	}
	return b
}

// readPath fails unless the path has a hop and visits no node twice.
func readPath(r *wire.Reader) Path {
	p := make(Path, r.Count(maxHops))
	from := nodestate.ID(r.U32())
	seen := map[nodestate.ID]bool{from: true}
	for i := range p {
		p[i] = qosroute.Hop{From: from, Port: r.U8(), PeerPort: r.U8(), To: nodestate.ID(r.U32())}
		from = p[i].To
		seen[from] = true
	}
	if len(p) == 0 || len(seen) != len(p)+1 {
		r.Fail()
	}
	return p
}

func appendChannel(b []byte, c tdma.Channel) []byte {
	return appendDuration(appendInts(appendRate(b, c.Rate), c.MTU), c.Guard)
}

func readChannel(r *wire.Reader) tdma.Channel {
	c := tdma.Channel{Rate: readRate(r), MTU: r.Count(math.MaxInt32), Guard: readDuration(r)}
	if c.Rate < unit.Kbit || c.MTU < tdma.LeastMTU {
		r.Fail()
	}
	return c
}

func appendWindow(b []byte, w slots.Window) []byte { return appendInts(b, w.Period, w.Start, w.Len) }

func readWindow(r *wire.Reader) slots.Window {
	w := slots.Window{Period: r.Count(slots.MaxSlots), Start: r.Count(slots.MaxSlots), Len: r.Count(slots.MaxSlots)}
	if w.Len == 0 || w.Start+w.Len > w.Period {
		r.Fail()
	}
	return w
}

// appendSpec leaves out what only the source needs.
func appendSpec(b []byte, s api.FlowSpec) []byte {
	dscp := 0
	if s.DSCP != nil {
		dscp = 1 + int(*s.DSCP)
	}
	b = appendDuration(appendRate(appendRate(wire.AppendAddr(b, s.To), s.Rate), s.Burst), s.MaxDelay)
	return appendInts(b, s.PacketSize, int(s.Port), int(s.Proto), dscp, flag(s.BothWays), flag(s.Wormhole), int(s.Priority))
}

func readSpec(r *wire.Reader) api.FlowSpec {
	s := api.FlowSpec{
		To: r.Addr(), Rate: readRate(r), Burst: readRate(r), MaxDelay: readDuration(r), PacketSize: r.Count(api.MaxPacketSize),
		Port: uint16(r.Count(math.MaxUint16)), Proto: api.Proto(r.Count(math.MaxUint8)),
	}
	if dscp := r.Count(math.MaxUint8); dscp > 0 {
		s.DSCP = new(api.DSCP(dscp - 1))
	}
	s.BothWays, s.Wormhole, s.Priority = r.Count(1) == 1, r.Count(1) == 1, uint8(r.Count(math.MaxUint8))
	if s.Validate() != nil {
		r.Fail()
	}
	return s
}
