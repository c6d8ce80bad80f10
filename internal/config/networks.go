package config

import (
	"fmt"
	"maps"
	"math"
	"net/netip"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/tun"
)

const mainTable = unix.RT_TABLE_MAIN

// An Import selects kernel routes whose prefixes the node announces.
type Import struct {
	// Protocols has at least one of the kernel's RTPROT numbers.
	Protocols []uint8
	Table     uint32
}

// GatewayCheck says when a default route in Announce is to be withdrawn. The
// zero value checks for an uplink and sends no probe.
type GatewayCheck struct {
	Off bool
	// Probe, if valid, must also answer pings over the uplink.
	Probe netip.Addr
}

// routeProtocols has the names that iproute2 ships in rt_protos, less those
// that mark no route to a network.
var routeProtocols = map[string]uint32{
	"kernel": unix.RTPROT_KERNEL, "boot": unix.RTPROT_BOOT, "static": unix.RTPROT_STATIC,
	"gated": unix.RTPROT_GATED, "ra": unix.RTPROT_RA, "mrt": unix.RTPROT_MRT,
	"zebra": unix.RTPROT_ZEBRA, "bird": unix.RTPROT_BIRD, "dnrouted": unix.RTPROT_DNROUTED,
	"xorp": unix.RTPROT_XORP, "ntk": unix.RTPROT_NTK, "dhcp": unix.RTPROT_DHCP,
	"keepalived": unix.RTPROT_KEEPALIVED, "babel": unix.RTPROT_BABEL, "openr": unix.RTPROT_OPENR,
	"bgp": unix.RTPROT_BGP, "isis": unix.RTPROT_ISIS, "ospf": unix.RTPROT_OSPF,
	"rip": unix.RTPROT_RIP, "eigrp": unix.RTPROT_EIGRP,
}

// readNetworks reads how the mesh meets the host's other networks.
func readNetworks(t *strict.Table, c *Config, dir string) {
	strict.Field(t, "export_table", &c.ExportTable, routeTable)
	strict.Field(t, "congestion_control", &c.Congestion, congestion)
	c.HostsFile = hostsBeside(c.Socket)
	strict.Field(t, "hosts_file", &c.HostsFile, func(raw any) (string, error) {
		if strict.IsWord(raw, "") {
			return "", nil
		}
		return filePath(dir)(raw)
	})
	if c.HostsFile != "" && (c.HostsFile == c.KeyFile || c.HostsFile == filepath.Clean(t.File())) {
		t.Errorf("hosts_file", "%s is meshd's own key or config; name another file", c.HostsFile)
	}
	strict.Field(t, "gateway_check", &c.GatewayCheck, gatewayCheck)
	for _, entry := range t.Entries("import") {
		i := Import{Table: mainTable}
		if strict.Required(entry, "protocol", &i.Protocols, strict.List(routeProtocol), `"bird"`) && len(i.Protocols) == 0 {
			entry.Errorf("protocol", `is empty; name one, as in protocol = "bird"`)
		}
		strict.Field(entry, "table", &i.Table, routeTable)
		c.Imports = append(c.Imports, i)
	}
}

// hostsBeside returns the default hosts file. The socket's directory is open
// to all users, unlike the state directory, and its name is this daemon's alone.
func hostsBeside(socket string) string { return strings.TrimSuffix(socket, ".sock") + ".hosts" }

func routeProtocol(raw any) (uint8, error) {
	n, err := nameOrNumber(routeProtocols, math.MaxUint8)(raw)
	if err == nil && n == tun.RouteProtocol {
		return 0, fmt.Errorf("%d marks meshd's own routes; name the protocol of another source", n)
	}
	return uint8(n), err
}

func routeTable(raw any) (uint32, error) {
	n, err := nameOrNumber(map[string]uint32{"main": mainTable, "default": unix.RT_TABLE_DEFAULT}, math.MaxInt32)(raw)
	if n == unix.RT_TABLE_LOCAL {
		return 0, fmt.Errorf(`%d is the kernel's table of local addresses; write "main" or another number`, n)
	}
	return n, err
}

// nameOrNumber reads one of names, or a number from 1 to high.
func nameOrNumber(names map[string]uint32, high uint64) strict.Reader[uint32] {
	return strict.TextOrNumber(func(s string) (uint32, error) {
		if n, ok := names[strings.ToLower(s)]; ok {
			return n, nil
		}
		if n, err := strconv.ParseUint(s, 10, 32); err == nil && n >= 1 && n <= high {
			return uint32(n), nil
		}
		return 0, fmt.Errorf("%q is not known; write a number from 1 to %d, or %s", s, high, strict.OneOf(slices.Sorted(maps.Keys(names))))
	})
}

func gatewayCheck(raw any) (GatewayCheck, error) {
	switch {
	case raw == true, strict.IsWord(raw, "on"):
		return GatewayCheck{}, nil
	case raw == false, strict.IsWord(raw, "off"):
		return GatewayCheck{Off: true}, nil
	}
	a, err := strict.Text(netip.ParseAddr)(raw)
	if err != nil || !a.IsGlobalUnicast() || a.Zone() != "" {
		return GatewayCheck{}, fmt.Errorf(`cannot be %s; write "on", "off" or an IP address beyond the uplink that answers pings`, strict.Describe(raw))
	}
	return GatewayCheck{Probe: a.Unmap()}, nil
}
