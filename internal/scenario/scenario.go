// Package scenario describes an experiment on a mesh, runs it in package sim
// and measures it. A Scenario comes from Load or is written as a Go value.
//
// A run starts the nodes, waits for the mesh to form and then for WarmUp. That
// moment is time zero of the flows, the faults, the movement and all figures.
// One seed gives one Result. Places, ends and movement are drawn apart from the
// protocol's own chances, so two configs can be compared on the same seed.
package scenario

import (
	"fmt"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/layout"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

// A Scenario is a mesh and what happens to it. It needs Nodes and a Duration.
// Runs only read it, so several may share one.
type Scenario struct {
	Name     string
	Duration time.Duration
	// FormWithin is the longest wait for the mesh to form; 30 s if zero.
	FormWithin time.Duration
	WarmUp     time.Duration

	// Radio's Seed is the run's, and its Torus follows from Area.
	Radio radio.Config
	Area  Area
	Nodes []Node
	// Links, unless nil, lists the only pairs whose radios hear each other,
	// wherever they stand.
	Links    []Pair
	Cables   []Cable
	Mobility Mobility
	// MaxDriftPPM is the most by which a clock is drawn fast or slow; 50 if nil.
	MaxDriftPPM *float64

	Flows  []Flow
	Faults []Fault

	// Notes are warnings about the file.
	Notes []string
}

// A Number names a node by its place in Scenario.Nodes, from 1.
type Number int

// Anyone stands for a node that each run draws.
const Anyone Number = 0

func (n Number) index() int { return int(n) - 1 }

// A Pair is two nodes, in either order.
type Pair [2]Number

func (p Pair) sorted() Pair { return Pair{min(p[0], p[1]), max(p[0], p[1])} }

// An Area is where nodes are drawn and move: from 0,0 to Width,Height in metres.
type Area struct {
	Width, Height float64
	// Wrap joins the opposite edges, for the radio too.
	Wrap bool
	// MayBeSplit keeps a draw in which some nodes cannot reach the others.
	MayBeSplit bool
}

// A Node is a host that runs meshd.
type Node struct {
	// Name is n1, n2 and so on if empty.
	Name string
	// At is drawn from the Area if nil.
	At *radio.Position
	// Config is that of Config(config.AccessAuto) if nil, and may be shared. The
	// run supplies the name, key and address. Each interface is a radio, and
	// those of one name share a channel. With GPSD set, the run plays gpsd.
	Config *config.Config
	// Wired leaves the radios out, for a node that has only Cables.
	Wired bool
	// Fixed exempts the node from Mobility.
	Fixed bool
	// DriftPPM is drawn if nil.
	DriftPPM *float64
}

// A Cable joins two nodes.
type Cable struct {
	Between Pair
	Rate    unit.Rate
}

// Config returns meshd's defaults with one radio.
func Config(access config.Access) *config.Config {
	c := config.Default()
	c.Interfaces = []config.Interface{{Name: "wlan0", Access: access}}
	return c
}

// Grid lays nodes out row by row, spacing metres apart. They share c, which may be nil.
func Grid(columns, rows int, spacing float64, c *config.Config) []Node {
	return Place(layout.Grid(columns, rows, spacing), c)
}

// Place puts a node at each place. They share c, which may be nil.
func Place(places []radio.Position, c *config.Config) []Node {
	nodes := Scatter(len(places), c)
	for i, at := range places {
		nodes[i].At = &at
	}
	return nodes
}

// Scatter returns nodes that each run places anew. They share c, which may be nil.
func Scatter(count int, c *config.Config) []Node {
	nodes := make([]Node, count)
	for i := range nodes {
		nodes[i].Config = c
	}
	return nodes
}

func (s *Scenario) nameOf(n Number) string {
	if name := s.Nodes[n.index()].Name; name != "" {
		return name
	}
	return fmt.Sprint("n", n)
}

func (n Node) config() *config.Config {
	if n.Config == nil {
		return Config(config.AccessAuto)
	}
	return n.Config
}
