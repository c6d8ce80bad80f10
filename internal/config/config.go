// Package config reads meshd's TOML file strictly into a validated Config.
//
// Each table of the file is read by one function that names its keys (see
// node.go, and the functions that it calls). A key that no function asks for is an
// error, so a new key is a field, one line there, one in reload.go and an entry in
// example.toml.
package config

import (
	"net/netip"
	"os"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radiomode"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// DefaultPath is where meshd looks for its config.
const DefaultPath = "/etc/meshd/meshd.toml"

// Config is a validated config with its defaults filled in.
type Config struct {
	// Name is at most 63 bytes of printable UTF-8.
	Name string
	// Addresses go on the TUN device, and keep their host bits. If the file
	// has none, Load puts in the DerivedAddress.
	Addresses []netip.Prefix
	// Derived says that it has.
	Derived bool
	// Announce lists the networks behind this node, without host bits.
	Announce []netip.Prefix
	// KeyFile is where Load found Key, which seals, and OtherKeys, which are accepted too.
	KeyFile   string
	Key       Key
	OtherKeys []Key
	// KeyCopy is set if KeyFile is systemd's copy of the file that the config names.
	KeyCopy *KeyCopy
	// TUN and MTU are the name and the MTU of the TUN device.
	TUN      string
	MTU      int
	Socket   string
	StateDir string
	Clock    Clock
	// ReadGroup is the name or number of a group that may only ask questions at Socket.
	ReadGroup string
	// Interfaces has 1 to 64 entries, with distinct names. Tunnels come last.
	Interfaces []Interface
	// Flows are held for as long as meshd runs.
	Flows []api.FlowSpec
	// Rules classify packets. The first that matches wins.
	Rules []Rule
	// Mixes are the weighted metrics, by their names in lower case.
	Mixes map[string]qosroute.Mix
	// BestEffortShare is the part of a link that reservations must leave.
	BestEffortShare float64
	Discovery       Discovery

	Unicast   Unicast
	Multicast Multicast
	// MulticastRoute gives the mesh the multicast of programs that name no interface.
	MulticastRoute bool
	// MulticastRate limits what the host sends to groups, and BroadcastRate what
	// it sends to all nodes or to link-local groups.
	MulticastRate, BroadcastRate unit.Rate

	// Readings holds what the file fixes. Its Inference is always nil, since
	// only the running node knows which port is a radio: see InferLinks.
	Readings nodestate.Readings
	// GPSD is the host and port of the gpsd that gives Readings.Fix, or empty.
	GPSD string
	// KernelBattery says that the power supply class gives Readings.Battery.
	KernelBattery bool
	// InferLinks asks for Readings.Inference on the first radio.
	InferLinks bool

	// Imports select the kernel routes to announce.
	Imports []Import
	// ExportTable is the kernel table that gets the mesh's routes.
	ExportTable uint32
	// Congestion is the congestion control of TCP through the mesh.
	Congestion Congestion
	// HostsFile is where the nodes' names are kept; empty for nowhere.
	HostsFile    string
	GatewayCheck GatewayCheck

	// HTTP is the host and port of the web page and the metrics, or empty.
	HTTP string

	// Notes are warnings about the file, to be logged once.
	Notes []string
}

// Interface is a network interface that carries the mesh.
type Interface struct {
	Name   string
	Access Access
	// Rate is the link's bit rate; zero means to ask the driver.
	Rate unit.Rate
	// Cost replaces the airtime of the interface's links; zero leaves it.
	Cost time.Duration
	// Receive marks an scr interface as the one on which neighbours should send to this node.
	Receive bool
	// ShortFrames keeps a tdma radio's MTU, and its frames within 1,500 bytes.
	ShortFrames bool
	// CellRadius is in metres; zero means the default. Radius applies that.
	CellRadius int
	// Radio is the network that meshd puts the interface into, if any.
	Radio radiomode.Setting
	// Tunnel is set if this is a UDP tunnel and no device. Access is then
	// AccessWire and Rate is not zero.
	Tunnel *Tunnel
}

// Access is how a node gets its turn on an interface.
type Access string

// The access methods.
const (
	AccessAuto Access = "auto" // tdma on a radio, wire elsewhere
	AccessWire Access = "wire"
	AccessCSMA Access = "csma"
	AccessSCR  Access = "scr"
	AccessTDMA Access = "tdma"

	AccessCells Access = "cells"
)

// Clock is the source of mesh time.
type Clock string

// The sources of mesh time.
const (
	ClockMesh   Clock = "mesh"   // agreed through beacons
	ClockSystem Clock = "system" // the wall clock, for hosts on GPS or PTP
)

// Discovery is how a reservation looks for its path.
type Discovery string

// The ways to look for a path.
const (
	DiscoveryAuto   Discovery = "auto" // the tables' best paths, then a flood
	DiscoveryTables Discovery = "tables"
	DiscoveryFlood  Discovery = "flood"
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

		BestEffortShare: 0.05,
		Discovery:       DiscoveryAuto,
		Unicast:         UnicastTables,
		Multicast:       MulticastTree,
		MulticastRate:   10 * unit.Mbit,
		BroadcastRate:   64 * unit.Kbit,
		KernelBattery:   true,
		ExportTable:     mainTable,
		Congestion:      CongestionAuto,
		HostsFile:       hostsBeside(api.DefaultSocket),
	}
}

// hostName returns the host's name, cut to the length of a node's.
func hostName() string {
	name, err := os.Hostname()
	name = name[:min(len(name), maxNameBytes)]
	if err != nil || CheckName(name) != nil {
		return "node"
	}
	return name
}
