package reserve

import (
	"encoding/binary"

	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/wire"
)

// The TLVs of a plan, which follow its grants.
const tlvBranch = 1

func (p plan) append(b []byte) []byte {
	b = binary.BigEndian.AppendUint32(p.specExtra.appendBlock(appendSpec(p.path.append(b), p.spec)), p.rank)
	b = appendInts(appendDuration(appendDuration(b, p.tolerance), p.bound), p.bytes)
	for hop, g := range p.grants[outbound] {
		if b = g.extra.appendBlock(appendInts(b, int(g.access))); g.access != slotted {
			b = appendInts(appendDuration(b, g.delay), int(g.load))
			continue
		}
		b = appendChannel(b, g.channel)
		for _, grants := range p.grants {
			if b = wire.AppendSet(b, grants[hop].scatter); grants[hop].scatter.Empty() {
				b = appendWindow(b, grants[hop].window)
			}
		}
	}
	if p.isBranch() {
		b = wire.AppendTLV(b, tlvBranch, appendInts(nil, int(p.branch.tree), int(p.branch.bit)))
	}
	return p.extra.append(b)
}

func readPlan(r *wire.Reader) plan {
	p := plan{
		path: readPath(r), spec: readSpec(r), specExtra: readBlock(r),
		rank: r.U32(), tolerance: readDuration(r), bound: readDuration(r), bytes: r.Count(maxBytes),
	}
	p.grants = make([][]grant, directions(p.spec))
	for range p.path {
		g := grant{access: access(r.Count(int(contended))), extra: readBlock(r)}
		if g.access == slotted {
			g.channel = readChannel(r)
		} else {
			g.delay, g.load = readDuration(r), csma.Share(r.Count(int(csma.Whole)))
		}
		for d := range p.grants {
			p.grants[d] = append(p.grants[d], readSlots(r, g))
		}
	}
	if p.extra = readTLVs(r, p.readField); p.isBranch() != p.spec.ToGroup() {
		r.Fail()
	}
	return p
}

func (p *plan) readField(typ uint8, r *wire.Reader) bool {
	if typ == tlvBranch {
		p.branch = branch{uint16(r.Count(forward.MaxFlowNumber)), uint8(r.Count(forward.MaxBranches - 1))}
	}
	return typ == tlvBranch
}

// readSlots reads what one direction adds to a hop's grant.
func readSlots(r *wire.Reader, g grant) grant {
	if g.access == slotted {
		if g.scatter = r.Set(); g.scatter.Empty() {
			g.window = readWindow(r)
		}
	}
	return g
}
