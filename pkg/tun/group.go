package tun

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

var (
	groups4 = netip.MustParsePrefix("224.0.0.0/4")
	groups6 = netip.MustParsePrefix("ff00::/8")
)

// kernelGroupMetric is that of the route to groups6 which the kernel gives each interface.
const kernelGroupMetric = 256

// routeGroups says where programs that name no interface join groups and send
// to them. Those that name one need no route.
func (d *Device) routeGroups() error {
	return errors.Join(d.routeGroups4(), d.routeGroups6())
}

func (d *Device) routeGroups4() error {
	route := d.route(groups4)
	if route.Table = unix.RT_TABLE_MAIN; d.claimGroups {
		return addGroupRoute(route)
	}
	// A kernel without rules has one table, where the route would beat a default route.
	if rules, _ := netlink.RuleList(netlink.FAMILY_V4); len(rules) == 0 {
		return nil
	}
	// This table is asked only when the main one has no answer, whenever that changes.
	route.Table = unix.RT_TABLE_DEFAULT
	return addGroupRoute(route)
}

func (d *Device) routeGroups6() error {
	if !d.claimGroups && !d.bareCarrierHasGroups6() {
		return nil
	}
	route := d.route(groups6)
	route.Table, route.Priority = unix.RT_TABLE_LOCAL, kernelGroupMetric-1
	return addGroupRoute(route)
}

// bareCarrierHasGroups6 reports whether the kernel, which takes the interface that
// came up first, sends IPv6 multicast by one that serves only this device.
func (d *Device) bareCarrierHasGroups6() bool {
	routes, err := netlink.RouteGet(net.ParseIP("ff05::100"))
	if err != nil || len(routes) == 0 {
		return false
	}
	link, err := netlink.LinkByIndex(routes[0].LinkIndex)
	if err != nil || !slices.Contains(d.carriers, link.Attrs().Name) {
		return false
	}
	addrs, err := netlink.AddrList(link, netlink.FAMILY_ALL)
	return err == nil && !slices.ContainsFunc(addrs, func(a netlink.Addr) bool { return a.IP.IsGlobalUnicast() })
}

func addGroupRoute(r *netlink.Route) error {
	err := netlink.RouteAppend(r)
	if err == nil || errors.Is(err, unix.EEXIST) || r.Dst.IP.To4() == nil && ipv6Off(err) {
		return nil
	}
	return fmt.Errorf("add route to %s: %w", r.Dst, err)
}
