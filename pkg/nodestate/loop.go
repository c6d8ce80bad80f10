package nodestate

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// hasteTime is how long after a loop no state is slowed.
	hasteTime = 2 * time.Second
	// loopGap spaces the repairs that the packets of one loop set off.
	loopGap = 100 * time.Millisecond
)

// LoopSeen says that a packet which this node sends by way of next goes round
// in a circle, so some table on the way is behind. The states that were held
// back go now, and the table is compared with that neighbour's at once.
func (d *Diffuser) LoopSeen(now unit.Instant, next Neighbor) {
	d.wake, d.flood.hasteUntil = now, now.Add(hasteTime)
	for _, rel := range d.flood.waiting {
		if rel.minor {
			rel.due = now
		}
	}
	if p := d.peer(next); p != nil && now >= p.repair.afterLoop {
		p.repair.afterLoop = now.Add(loopGap)
		p.parts = append(p.parts, d.table.summary(true))
	}
}
