package forward

import (
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/pkg/unit"
)

// fanOut queues a packet for each branch's neighbour, where it arrives at
// relayGroup with that branch's members. It keeps none of its arguments.
func (f *Forwarder) fanOut(now unit.Instant, g groupPacket, branches []branch) {
	hash := f.groupHash(g.origin, g.group)
	for _, b := range branches {
		f.queueCopy(now, g.copyFor(&f.pool, b.members), hash, b.next)
	}
}

func (f *Forwarder) queueCopy(now unit.Instant, p *fq.Packet, hash uint32, next Neighbor) {
	if !f.queueFor(now, p, hash, next) {
		f.discard(p, DropNoRoute)
	}
}
