package csma

import (
	"encoding/binary"
	"math"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
)

// An advert is what a node tells its neighbours.
type advert struct {
	version uint16
	// sending is set while it sends best effort near flows.
	sending bool
	// near and senders sum up the flows and the best effort around it.
	near    Share
	senders int
	loads   []Load
}

// The TLVs of an advert, which follow its version.
const (
	tlvSummary = iota + 1
	tlvLoad
)

// Advert returns this node's table, for its neighbours.
func (t *Table) Advert() []byte {
	return append(binary.BigEndian.AppendUint16(nil, t.own.version), t.fields...)
}

func (a *advert) appendFields(b []byte) []byte {
	summary := binary.AppendUvarint([]byte{0, byte(min(a.senders, math.MaxUint8))}, uint64(a.near))
	if a.sending {
		summary[0] = 1
	}
	b = wire.AppendTLV(b, tlvSummary, summary)
	for _, l := range a.loads {
		v := append(binary.BigEndian.AppendUint32(nil, uint32(l.Peer.Node)), l.Peer.Port, l.Priority)
		b = wire.AppendTLV(b, tlvLoad, binary.AppendUvarint(v, uint64(min(l.Share, Whole))))
	}
	return b
}

func parseAdvert(body []byte) (advert, error) {
	r := wire.NewReader(body)
	a := advert{version: r.U16()}
	for r.Len() > 0 {
		typ, value := r.TLV()
		v := wire.NewReader(value)
		switch typ {
		case tlvSummary:
			a.sending, a.senders, a.near = v.U8()&1 != 0, int(v.U8()), Share(v.Count(int(Whole)))
		case tlvLoad:
			a.loads = append(a.loads, Load{End{Node: nodestate.ID(v.U32()), Port: v.U8()}, v.U8(), Share(v.Count(int(Whole)))})
		}
		if v.Err() != nil {
			r.Fail()
		}
	}
	return a, r.Err()
}
