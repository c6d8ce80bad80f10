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
	cell   hexagon
	// confirmed is when a fix last lay in the cell.
	confirmed unit.Instant
}

// follow takes the current fix, or nil if there is none.
func (h *home) follow(now unit.Instant, fix *nodestate.Fix) {
	if fix == nil {
		h.placed = h.placed && now.Sub(h.confirmed) < fixLasts
		return
	}
	switch at := project(fix.Position, h.radius); {
	case h.placed && h.cell.distance(at) <= hold:
		h.confirmed = now
	case !h.placed || now.Sub(h.confirmed) >= dwell:
		h.placed, h.cell, h.confirmed = true, hexagonAt(at), now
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
