package config

import (
	"fmt"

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
func readPlace(t *table, c *Config) {
	readPosition(t, c)
	if field(t, "gpsd", &c.GPSD, checked(checkGPSD)) && !isWord(t.values["position"], "gpsd") {
		t.errorf("gpsd", `is not used; write position = "gpsd", or remove this line`)
	}
	readVelocity(t, c.Readings.Fix)
	if radio := t.sub("propagation"); radio != nil {
		c.Readings.Propagation = readPropagation(radio)
	}
	if field(t, "infer_links", &c.InferLinks, boolean) && c.InferLinks && !t.has("position") {
		t.errorf("infer_links", "links are inferred from positions; add a line such as position = { x = 0, y = 0 }")
	}
}

func readPosition(root *table, c *Config) {
	if _, isTable := root.values["position"].(map[string]any); !isTable {
		field(root, "position", &c.GPSD, func(raw any) (string, error) {
			if isWord(raw, "gpsd") {
				return defaultGPSD, nil
			}
			return "", fmt.Errorf(`cannot be %s; write { x = 0, y = 0 } in metres, { lat = 52.5, lon = 13.4 } or "gpsd"`, describe(raw))
		})
		return
	}
	t := root.sub("position")
	p := nodestate.Position{Geographic: t.has("lat") || t.has("lon")}
	if p.Geographic {
		required(t, "lat", &p.Y, number(-90, 90), "52.5")
		required(t, "lon", &p.X, number(-180, 180), "13.4")
	} else {
		required(t, "x", &p.X, number(-maxMetres, maxMetres), "0")
		required(t, "y", &p.Y, number(-maxMetres, maxMetres), "0")
	}
	c.Readings.Fix = &nodestate.Fix{Position: p}
}

func checkGPSD(s string) error { return checkHostPort(s, defaultGPSD) }

func readVelocity(root *table, fix *nodestate.Fix) {
	t := root.sub("velocity")
	if t == nil {
		return
	}
	var v nodestate.Vector
	field(t, "east", &v.East, number(-maxSpeed, maxSpeed))
	field(t, "north", &v.North, number(-maxSpeed, maxSpeed))
	if fix == nil {
		root.errorf("velocity", "needs a position to start from, and gpsd gives its own; add position = { x = 0, y = 0 }, or remove this line")
		return
	}
	fix.Velocity = v
}

func readPropagation(t *table) *nodestate.Propagation {
	// These are also what routing assumes of a radio that is not described.
	p := nodestate.Propagation{TxPower: 20, Sensitivity: -82, FirstMetre: 40}
	field(t, "tx_power", &p.TxPower, integer(-30, 60))
	field(t, "sensitivity", &p.Sensitivity, integer(nodestate.MinSignal, -30))
	field(t, "loss_at_1m", &p.FirstMetre, integer(1, 120))
	field(t, "exponents", &p.Exponents, list(number(nodestate.MinExponent, nodestate.MaxExponent)))
	if len(p.Exponents) > maxSectors {
		t.errorf("exponents", "has %d sectors; give at most %d", len(p.Exponents), maxSectors)
	}
	return &p
}
