package tun

import (
	"errors"
	"fmt"
	"net/netip"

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
	route4, route6 := d.route(groups4), d.route(groups6)
	if d.claimGroups {
		route4.Table = unix.RT_TABLE_MAIN
		route6.Table, route6.Priority = unix.RT_TABLE_LOCAL, kernelGroupMetric-1
		return errors.Join(addGroupRoute(route4), addGroupRoute(route6))
	}
	// A kernel without rules has one table, where the route would beat a default route.
	if rules, _ := netlink.RuleList(netlink.FAMILY_V4); len(rules) == 0 {
		return nil
	}
	// This table is asked only when the main one has no answer, whenever that changes.
	route4.Table = unix.RT_TABLE_DEFAULT
	return addGroupRoute(route4)
}

func addGroupRoute(r *netlink.Route) error {
	err := netlink.RouteAppend(r)
	if err == nil || errors.Is(err, unix.EEXIST) || r.Dst.IP.To4() == nil && ipv6Off(err) {
		return nil
	}
	return fmt.Errorf("add route to %s: %w", r.Dst, err)
}
