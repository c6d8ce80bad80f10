package node

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/neighbor"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// nameWait is how long a warning waits to learn a neighbour's name. Their link may
// never come up, so after that its ID has to do.
const nameWait = 3 * time.Second

// foreign describes a neighbour that does not share the channel as this node does.
type foreign struct {
	differs string
	since   unit.Instant
}

// frameField describes the port's slots, so that a mismatch shows.
func (p *port) frameField() []byte {
	if !p.onAir() {
		return nil
	}
	b := binary.AppendUvarint(nil, uint64(timing.Slot.Microseconds()))
	b = wire.AppendText(append(b, byte(timing.Slots), byte(timing.Control)), string(p.access()))
	if p.cells != nil {
		b = binary.AppendUvarint(b, uint64(p.Radius()))
	}
	return b
}

// compare puts into words how another frameField differs from the port's.
func (p *port) compare(field []byte) string {
	if len(field) == 0 {
		return fmt.Sprintf("access %s, not %s", config.AccessWire, p.access())
	}
	r := wire.NewReader(field)
	theirs := slots.Timing{Slot: time.Duration(r.Count(math.MaxInt32)) * time.Microsecond, Slots: int(r.U8()), Control: int(r.U8())}
	switch access := r.Text(); {
	case r.Err() != nil:
	case access != string(p.access()):
		return fmt.Sprintf("access %.16s, not %s", access, p.access())
	case theirs != timing:
		return fmt.Sprintf("slot timing %s, not %s", timingText(theirs), timingText(timing))
	case p.cells != nil:
		if radius := r.Count(math.MaxInt32); r.Err() == nil && radius != p.Radius() {
			return fmt.Sprintf("cell_radius %d, not %d", radius, p.Radius())
		}
	}
	return "settings that this version of meshd does not know"
}

func timingText(t slots.Timing) string {
	return fmt.Sprintf("%d × %v with %d for control", t.Slots, t.Slot, t.Control)
}

func (n *Node) heardFrameField(now unit.Instant, from forward.Neighbor, field []byte) {
	p, l := n.ports[from.Port], n.link(from)
	if l.sameFrame = bytes.Equal(field, p.frameField()); l.sameFrame {
		l.foreign = nil
		return
	}
	if l.foreign == nil {
		l.foreign = &foreign{since: now}
	}
	l.foreign.differs = p.compare(field)
	if name := n.router.Name(from.Node); name != from.Node.String() || now.Sub(l.foreign.since) >= nameWait {
		n.warn(now, "a neighbour has another access method, cell radius or slot timing, so frames collide and no flow is admitted near it; set them alike on both",
			name+" "+p.Name, "neighbor", name, "interface", p.Name, "it_has", l.foreign.differs)
	}
}

// difference says how a peer that is still heard differs from this node, if it does.
func (n *Node) difference(peer *neighbor.Peer) string {
	if f := n.link(peer.ID).foreign; f != nil && !peer.Silent {
		return f.differs
	}
	return ""
}

// foreigner names a node whose frames can collide with a port's, or is empty.
func (n *Node) foreigner(p *port) string {
	for _, peer := range n.neighbors.Peers() {
		if peer.ID.Port == p.id && p.onAir() && n.difference(peer) != "" {
			return n.router.Name(peer.ID.Node)
		}
	}
	return ""
}
