package config

import "cmp"

const (
	// defaultCellRadius suits radios that reach about 120 m.
	defaultCellRadius = 60
	maxCellRadius     = 100_000
)

// Radius returns the metres from a cell's centre to its corners.
func (i Interface) Radius() int { return cmp.Or(i.CellRadius, defaultCellRadius) }

// readCells reads what an interface needs for cells access.
func readCells(root, t *table, ifc *Interface) {
	if field(t, "cell_radius", &ifc.CellRadius, integer(1, maxCellRadius)) && ifc.Access != AccessCells {
		t.errorf("cell_radius", `is not used; write access = "cells", or remove this line`)
	}
	if ifc.Access == AccessCells && !root.has("position") {
		t.errorf("access", `cells follow from the node's position; above the first table, add position = { x = 0, y = 0 } or position = "gpsd"`)
	}
}
