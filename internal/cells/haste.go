package cells

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// hasteLasts covers the time from one pass of a flow's setup to the next.
const hasteLasts = time.Second

// Hasten says that a flow's way is being set up through this radio. Until the flow
// has its windows, its packets and its signalling depend on turns.
func (t *Table) Hasten(now unit.Instant) { t.hasteUntil = now.Add(hasteLasts) }

// hasteIDs returns the virtual IDs that win this radio one lot in eight, or a turn
// in most frames, as a window would. It needs none while no rival has any, since
// it may then send at once.
func (t *Table) hasteIDs(now unit.Instant) float64 {
	if now >= t.hasteUntil {
		return 0
	}
	rivals := 0.0
	for _, r := range t.rivals {
		rivals += float64(r.ids)
	}
	return math.Ceil(rivals / (turnsInFrame - 1))
}
