package config

import (
	"cmp"

	"github.com/meshd/meshd/internal/strict"
)

const (
	// defaultCellRadius suits radios that reach about 120 m.
	defaultCellRadius = 60
	maxCellRadius     = 100_000
)

// Radius returns the metres from a cell's centre to its corners.
func (i Interface) Radius() int { return cmp.Or(i.CellRadius, defaultCellRadius) }

// readCells reads what an interface needs for cells access.
func readCells(root, t *strict.Table, ifc *Interface) {
	if strict.Field(t, "cell_radius", &ifc.CellRadius, strict.Integer(1, maxCellRadius)) && ifc.Access != AccessCells {
		t.Errorf("cell_radius", `is not used; write access = "cells", or remove this line`)
	}
	if ifc.Access == AccessCells && !root.Has("position") {
		t.Errorf("access", `cells follow from the node's position; add position = { x = 0, y = 0 } or position = "gpsd" to the config, above its first table`)
	}
}
