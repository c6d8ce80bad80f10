package config

import (
	"fmt"

	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/nodestate"
)

const (
	defaultGPSD = "localhost:2947"

	// These are the limits of a node state.
	maxMetres  = 1e7
	maxSpeed   = 1000
	maxSectors = 64
)

// readPlace reads where the node is, and how signals travel there.
func readPlace(t *strict.Table, c *Config) {
	readPosition(t, c)
	if strict.Field(t, "gpsd", &c.GPSD, strict.Checked(checkGPSD)) && !strict.IsWord(t.Raw("position"), "gpsd") {
		t.Errorf("gpsd", `is not used; write position = "gpsd", or remove this line`)
	}
	readVelocity(t, c.Readings.Fix)
	if radio := t.Sub("propagation"); radio != nil {
		c.Readings.Propagation = readPropagation(radio)
	}
	if strict.Field(t, "infer_links", &c.InferLinks, strict.Boolean) && c.InferLinks && !t.Has("position") {
		t.Errorf("infer_links", "links are inferred from positions; add a line such as position = { x = 0, y = 0 }")
	}
}

func readPosition(root *strict.Table, c *Config) {
	if _, isTable := root.Raw("position").(map[string]any); !isTable {
		strict.Field(root, "position", &c.GPSD, func(raw any) (string, error) {
			if strict.IsWord(raw, "gpsd") {
				return defaultGPSD, nil
			}
			return "", fmt.Errorf(`cannot be %s; write { x = 0, y = 0 } in metres, { lat = 52.5, lon = 13.4 } or "gpsd"`, strict.Describe(raw))
		})
		return
	}
	t := root.Sub("position")
	p := nodestate.Position{Geographic: t.Has("lat") || t.Has("lon")}
	if p.Geographic {
		strict.Required(t, "lat", &p.Y, strict.Number(-90, 90), "52.5")
		strict.Required(t, "lon", &p.X, strict.Number(-180, 180), "13.4")
	} else {
		strict.Required(t, "x", &p.X, strict.Number(-maxMetres, maxMetres), "0")
		strict.Required(t, "y", &p.Y, strict.Number(-maxMetres, maxMetres), "0")
	}
	c.Readings.Fix = &nodestate.Fix{Position: p}
}

func checkGPSD(s string) error { return checkHostPort(s, defaultGPSD) }

func readVelocity(root *strict.Table, fix *nodestate.Fix) {
	t := root.Sub("velocity")
	if t == nil {
		return
	}
	var v nodestate.Vector
	strict.Field(t, "east", &v.East, strict.Number(-maxSpeed, maxSpeed))
	strict.Field(t, "north", &v.North, strict.Number(-maxSpeed, maxSpeed))
	if fix == nil {
		root.Errorf("velocity", "needs a position to start from, and gpsd gives its own; add position = { x = 0, y = 0 }, or remove this line")
		return
	}
	fix.Velocity = v
}

func readPropagation(t *strict.Table) *nodestate.Propagation {
	// These are also what routing assumes of a radio that is not described.
	p := nodestate.Propagation{TxPower: 20, Sensitivity: -82, FirstMetre: 40}
	strict.Field(t, "tx_power", &p.TxPower, strict.Integer(-30, 60))
	strict.Field(t, "sensitivity", &p.Sensitivity, strict.Integer(nodestate.MinSignal, -30))
	strict.Field(t, "loss_at_1m", &p.FirstMetre, strict.Integer(1, 120))
	strict.Field(t, "exponents", &p.Exponents, strict.List(strict.Number(nodestate.MinExponent, nodestate.MaxExponent)))
	if len(p.Exponents) > maxSectors {
		t.Errorf("exponents", "has %d sectors; give at most %d", len(p.Exponents), maxSectors)
	}
	return &p
}
