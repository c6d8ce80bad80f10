// Package config reads meshd's TOML file strictly into a validated Config.
//
// Each table of the file is read by one function that names its keys (see
// node.go, interface.go and flow.go). A key that no function asks for is an
// error, so a new key is a field, one line there and an entry in example.toml.
package config

import (
	"net/netip"
	"os"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

// DefaultPath is where meshd looks for its config.
const DefaultPath = "/etc/meshd/meshd.toml"

// Config is a validated config with its defaults filled in.
type Config struct {
	// Name is at most 63 bytes of printable UTF-8.
	Name string
	// Addresses go on the TUN device, and keep their host bits.
	Addresses []netip.Prefix
	// Announce lists the networks behind this node, without host bits.
	Announce []netip.Prefix
	// KeyFile is where Load found Key.
	KeyFile string
	Key     Key
	// TUN and MTU are the name and the MTU of the TUN device.
	TUN      string
	MTU      int
	Socket   string
	StateDir string
	Clock    Clock
	// Interfaces has 1 to 64 entries, with distinct names.
	Interfaces []Interface
	// Flows are held for as long as meshd runs.
	Flows []api.FlowSpec
	// Notes are warnings about the file, to be logged once.
	Notes []string
}

// Interface is a network interface that carries the mesh.
type Interface struct {
	Name   string
	Access Access
	// Rate is the link's bit rate; zero means to ask the driver.
	Rate unit.Rate
}

// Access is how a node gets its turn on an interface.
type Access string

// The access methods.
const (
	AccessAuto Access = "auto" // tdma on a radio, wire elsewhere
	AccessWire Access = "wire"
	AccessTDMA Access = "tdma"
)

// Clock is the source of mesh time.
type Clock string

// The sources of mesh time.
const (
	ClockMesh   Clock = "mesh"   // agreed through beacons
	ClockSystem Clock = "system" // the wall clock, for hosts on GPS or PTP
)

// Default returns every default. It lacks a key and an interface.
func Default() *Config {
	return &Config{
		Name:     hostName(),
		TUN:      "mesh0",
		MTU:      1450,
		Socket:   api.DefaultSocket,
		StateDir: "/var/lib/meshd",
		Clock:    ClockMesh,
	}
}

// hostName returns the host's name, cut to the length of a node's.
func hostName() string {
	name, err := os.Hostname()
	name = name[:min(len(name), maxNameBytes)]
	if err != nil || checkName(name) != nil {
		return "node"
	}
	return name
}
