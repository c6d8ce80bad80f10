package config

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"regexp"
	"strconv"

	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	defaultTunnelRate = 10 * unit.Mbit
	// defaultTunnelMTU fits IPv6 over PPPoE, with room to spare.
	defaultTunnelMTU = 1400
	minTunnelMTU     = 512
)

// A Tunnel carries the mesh's frames in UDP.
type Tunnel struct {
	// Listen is the local end. Its address is :: for every address of both
	// families, and its port zero for any.
	Listen netip.AddrPort
	// Peer is the other end's host and port; empty to wait for callers.
	Peer string
	// MTU is the largest frame, which is the payload of one datagram.
	MTU int
}

func readTunnel(t *strict.Table, earlier []Interface) Interface {
	u := &Tunnel{Listen: netip.AddrPortFrom(netip.IPv6Unspecified(), 0), MTU: defaultTunnelMTU}
	ifc := Interface{Access: AccessWire, Rate: defaultTunnelRate, Tunnel: u}
	strict.Required(t, "name", &ifc.Name, strict.Checked(checkTunnelName), `"uplink"`)
	if !t.Has("peer") {
		t.Require("listen", `listen = 7447 to wait for the other end, or peer = "hill.example.org:7447" to call it`)
	}
	strict.Field(t, "listen", &u.Listen, strict.TextOrNumber(parseListen))
	strict.Field(t, "peer", &u.Peer, strict.Checked(checkPeer))
	strict.Field(t, "rate", &ifc.Rate, strict.TextOrNumber(parseLinkRate))
	strict.Field(t, "cost", &ifc.Cost, cost)
	strict.Field(t, "mtu", &u.MTU, strict.Integer(minTunnelMTU, maxMTU))
	if peer, err := netip.ParseAddrPort(u.Peer); err == nil && u.Listen.Addr() != netip.IPv6Unspecified() && peer.Addr().Is4() != u.Listen.Addr().Is4() {
		t.Errorf("peer", "%v cannot be reached from %v; use one address family, or give listen only a port", peer, u.Listen.Addr())
	}
	for _, e := range earlier {
		if other := e.Tunnel.Listen; other.Port() != 0 && other.Port() == u.Listen.Port() && overlap(other.Addr(), u.Listen.Addr()) {
			t.Errorf("listen", "the tunnel %q has port %d already; choose another, or let that tunnel serve both peers", e.Name, other.Port())
		}
	}
	return ifc
}

// overlap reports whether sockets bound to a and b would have an address in common.
func overlap(a, b netip.Addr) bool {
	covers := func(a, b netip.Addr) bool {
		return a == b || a == netip.IPv6Unspecified() || a.IsUnspecified() && b.Is4()
	}
	return covers(a, b) || covers(b, a)
}

func checkTunnelName(name string) error {
	if checkDevice(name) != nil {
		return fmt.Errorf("%q cannot name a tunnel; give 1 to %d bytes, without spaces or any of / : %%", name, maxDeviceBytes)
	}
	return nil
}

// parseListen reads "7447", ":7447" or an address and a port.
func parseListen(s string) (netip.AddrPort, error) {
	for _, prefix := range []string{"", "[::]", "[::]:"} {
		a, err := netip.ParseAddrPort(prefix + s)
		if err == nil && a.Port() != 0 && !a.Addr().IsMulticast() && a.Addr().Zone() == "" {
			return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()), nil
		}
	}
	return netip.AddrPort{}, fmt.Errorf(`%q is not a place to listen; write a port from 1 to %d, or an address and a port as in "192.0.2.1:7447"`, s, math.MaxUint16)
}

func checkPeer(s string) error { return checkHostPort(s, "hill.example.org:7447") }

// dnsName matches a host's name. Its last label has a letter, so that a
// mistyped address is not taken for one.
var dnsName = regexp.MustCompile(`^([\w-]{1,63}\.)*[\w-]*[A-Za-z][\w-]*\.?$`)

// checkHostPort checks the name or address of one host, with a port.
func checkHostPort(s, example string) error {
	host, port, err := net.SplitHostPort(s)
	n, portErr := strconv.ParseUint(port, 10, 16)
	a, addrErr := netip.ParseAddr(host)
	isHost := dnsName.MatchString(host) || addrErr == nil && !a.Is4In6() && (a.IsGlobalUnicast() || a.IsLoopback()) && a.Zone() == ""
	if err != nil || portErr != nil || n == 0 || !isHost {
		return fmt.Errorf(`%q is not a host and a port; write it as in %q, with an IPv6 address in square brackets`, s, example)
	}
	return nil
}
