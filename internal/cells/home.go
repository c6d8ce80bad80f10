package cells

import (
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// dwell is how long a fix must stay outside the cell, so that a stray one
	// moves nobody.
	dwell = 1500 * time.Millisecond
	// fixLasts is how long a cell is kept without a fix.
	fixLasts = 30 * time.Second
)

// home follows which cell a radio is in.
type home struct {
	radius float64
	placed bool
	// The cell stays on the sheet that it was found on, for sheets do not line up.
	cell  hexagon
	sheet sheet
	// confirmed is when a fix last lay in the cell.
	confirmed unit.Instant
	// moveAt is when it leaves the cell, if its fixes have been outside since. It is
	// zero while they are not.
	moveAt unit.Instant
}

// follow takes the current fix, or nil if there is none.
func (h *home) follow(now unit.Instant, fix *nodestate.Fix) {
	if fix == nil {
		h.placed = h.placed && now.Sub(h.confirmed) < fixLasts
		return
	}
	switch {
	case h.placed && h.cell.distance(h.sheet.project(fix.Position, h.radius)) <= hold:
		h.confirmed, h.moveAt = now, 0
	case h.placed && h.moveAt == 0:
		h.moveAt = now.Add(dwell)
	case !h.placed || now >= h.moveAt:
		h.sheet = sheetAt(fix.Position)
		h.cell = hexagonAt(h.sheet.project(fix.Position, h.radius))
		h.placed, h.confirmed, h.moveAt = true, now, 0
	}
}

// label returns the radio's cell. One without a position takes a number by its
// ID, so that it still has turns.
func (h *home) label(id nodestate.ID) label {
	if !h.placed {
		return unplaced + label(id%numbers)
	}
	return h.cell.label()
}
