package tun_test

import (
	"errors"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/tun"
	"github.com/meshd/meshd/test/netns/sandbox"
)

const (
	name = "t0"
	mtu  = 1400
)

func prefixes(list string) []netip.Prefix {
	var ps []netip.Prefix
	for _, s := range strings.Fields(list) {
		ps = append(ps, netip.MustParsePrefix(s))
	}
	return ps
}

func create(t *testing.T, addresses string) *tun.Device {
	t.Helper()
	d, err := tun.Create(tun.Config{Name: name, MTU: mtu, Addresses: prefixes(addresses)})
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func wantRoutes(t *testing.T, protocol netlink.RouteProtocol, want string) {
	t.Helper()
	routes, err := netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Protocol: protocol}, netlink.RT_FILTER_PROTOCOL)
	sandbox.Must(t, err)
	var got []string
	for _, r := range routes {
		got = append(got, r.Dst.String())
	}
	slices.Sort(got)
	if strings.Join(got, " ") != want {
		t.Errorf("routes are %v, want %s", got, want)
	}
}

func TestDeviceHasOnlyItsAddressesAndLeavesNothing(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24 fd00::1/64")
	link := sandbox.Link(t, name)
	if a := link.Attrs(); a.MTU != mtu || a.RawFlags&unix.IFF_UP == 0 {
		t.Errorf("MTU %d, flags %v", a.MTU, a.Flags)
	}
	addrs, err := netlink.AddrList(link, netlink.FAMILY_ALL)
	sandbox.Must(t, err)
	if len(addrs) != 2 || addrs[0].IPNet.String() != "10.1.0.1/24" || addrs[1].IPNet.String() != "fd00::1/64" ||
		addrs[1].Flags&unix.IFA_F_TENTATIVE != 0 {
		t.Errorf("addresses are %v", addrs)
	}
	sandbox.Must(t, d.SetRoutes(prefixes("10.2.0.0/16")))
	sandbox.Must(t, d.Close())
	if _, err := netlink.LinkByName(name); err == nil {
		t.Error("the device outlives Close")
	}
	wantRoutes(t, 77, "")
}

func TestExistingInterfaceIsNotAdopted(t *testing.T) {
	sandbox.Enter(t)
	sandbox.Must(t, netlink.LinkAdd(&netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: "kept"}, Mode: netlink.TUNTAP_MODE_TUN}))
	for _, taken := range []string{"lo", "kept"} {
		if _, err := tun.Create(tun.Config{Name: taken, MTU: mtu}); !errors.Is(err, tun.ErrNameTaken) {
			t.Errorf("%s: got %v", taken, err)
		}
	}
}

func TestSetRoutesChangesOnlyItsOwn(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24 fd00::1/64")
	uplink, _ := sandbox.Veth(t, "up0", "up1")
	everything, _ := netlink.ParseIPNet("0.0.0.0/0")
	sandbox.Must(t, netlink.RouteAdd(&netlink.Route{LinkIndex: uplink.Index, Dst: everything, Priority: 1024, Protocol: unix.RTPROT_DHCP}))

	for _, step := range []struct{ set, want string }{
		{"0.0.0.0/0 ::/0 10.2.0.9/16 10.2.0.0/16 fd01::/48", "0.0.0.0/0 10.2.0.0/16 ::/0 fd01::/48"},
		{"0.0.0.0/0 10.1.0.0/24 fd00::2/128", "0.0.0.0/0 10.1.0.0/24 fd00::2/128"},
	} {
		sandbox.Must(t, d.SetRoutes(prefixes(step.set)))
		wantRoutes(t, 77, step.want)
	}
	way, err := netlink.RouteGet([]byte{192, 0, 2, 1})
	sandbox.Must(t, err)
	if way[0].LinkIndex != uplink.Index {
		t.Error("the device's default route beats the uplink's")
	}
	sandbox.Must(t, d.SetRoutes(nil))
	wantRoutes(t, 77, "")
	wantRoutes(t, unix.RTPROT_DHCP, "0.0.0.0/0")
}

func TestSetRoutesKeepsToItsTable(t *testing.T) {
	sandbox.Enter(t)
	const table = 1000
	d, err := tun.Create(tun.Config{Name: name, MTU: mtu, Table: table})
	sandbox.Must(t, err)
	defer d.Close()
	for _, set := range []string{"10.2.0.0/16 fd01::/48 ::/0", "fd01::/48", ""} {
		sandbox.Must(t, d.SetRoutes(prefixes(set)))
		got, err := netlink.RouteListFiltered(netlink.FAMILY_ALL, &netlink.Route{Table: table}, netlink.RT_FILTER_TABLE)
		sandbox.Must(t, err)
		if len(got) != len(prefixes(set)) {
			t.Errorf("set %q, and the table has %v", set, got)
		}
		wantRoutes(t, tun.RouteProtocol, "")
	}
}

func TestHostWithoutIPv6(t *testing.T) {
	sandbox.Enter(t)
	sandbox.Must(t, os.WriteFile("/proc/sys/net/ipv6/conf/default/disable_ipv6", []byte("1"), 0))
	_, err := tun.Create(tun.Config{Name: name, MTU: mtu, Addresses: prefixes("fd00::1/64")})
	if err == nil || !strings.Contains(err.Error(), "IPv6 is disabled") {
		t.Errorf("got %v", err)
	}
	d := create(t, "10.1.0.1/24") // the name is free again
	sandbox.Must(t, d.SetRoutes(prefixes("fd01::/48 10.2.0.0/16")))
	wantRoutes(t, 77, "10.2.0.0/16")
}

func TestSetRoutesDoesNotReadTheHostsOtherRoutes(t *testing.T) {
	sandbox.Enter(t)
	const foreign = 5000
	d := create(t, "10.77.0.1/24")
	for i := range foreign {
		dst := &net.IPNet{IP: net.IPv4(10, 80, byte(i>>8), byte(i)), Mask: net.CIDRMask(32, 32)}
		sandbox.Must(t, netlink.RouteAdd(&netlink.Route{Dst: dst, Type: unix.RTN_BLACKHOLE}))
	}
	allocations := testing.AllocsPerRun(1, func() { sandbox.Must(t, d.SetRoutes(prefixes("10.78.0.0/24"))) })
	if allocations > foreign {
		t.Errorf("%.0f allocations", allocations)
	}
	wantRoutes(t, tun.RouteProtocol, "10.78.0.0/24")
}
