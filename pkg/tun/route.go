package tun

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// RouteProtocol marks the routes of SetRoutes: `ip route show proto 77`.
const RouteProtocol = 77

// routeMetric is above what DHCP clients, router advertisements and
// NetworkManager use (20000 and up for an uplink that it doubts), so a host's
// own route to a prefix wins.
const routeMetric = 32000

// SetRoutes makes prefixes the set that is routed into the device, changing
// only what differs from the kernel's table. The routes have RouteProtocol
// and metric 32000; other routes are left alone. IPv6 prefixes are skipped
// on a host without IPv6. One failure does not keep the other routes from
// being set. The routes of multicast are put back if they are missing.
func (d *Device) SetRoutes(prefixes []netip.Prefix) error {
	stale, err := d.routes()
	if err != nil {
		return fmt.Errorf("list routes: %w", err)
	}
	errs := []error{d.routeGroups()}
	for _, p := range prefixes {
		p = p.Masked()
		if _, present := stale[p]; !present {
			errs = append(errs, d.addRoute(p))
		}
		stale[p] = false
	}
	for p, remove := range stale {
		if remove {
			errs = append(errs, d.deleteRoute(p))
		}
	}
	return errors.Join(errs...)
}

// routes asks the kernel instead of remembering, because it drops the routes
// of a device that someone takes down for a moment.
func (d *Device) routes() (map[netip.Prefix]bool, error) {
	h, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	defer h.Close()
	// Without this the kernel ignores the filter, as before Linux 4.20, and the library
	// parses every route of the host: slowly, and giving up at one that it cannot read.
	_ = h.SetStrictCheck(true)
	_ = h.SetSocketTimeout(netlink.GetSocketTimeout()) // a handle of one's own has none
	filter := &netlink.Route{LinkIndex: d.Index(), Protocol: RouteProtocol, Table: d.table}
	set := make(map[netip.Prefix]bool)
	for _, family := range []int{netlink.FAMILY_V4, netlink.FAMILY_V6} {
		err := h.RouteListFilteredIter(family, filter, netlink.RT_FILTER_OIF|netlink.RT_FILTER_PROTOCOL|netlink.RT_FILTER_TABLE, func(r netlink.Route) bool {
			if r.Dst != nil && !r.Dst.IP.IsMulticast() {
				set[destination(&r)] = true
			}
			return true
		})
		// A table does not exist before its first route. An interrupted dump may lack
		// routes: adding those again does no harm, and a stale one goes at the next call.
		if err != nil && !errors.Is(err, unix.ENOENT) && !errors.Is(err, netlink.ErrDumpInterrupted) {
			return nil, err
		}
	}
	return set, nil
}

func destination(r *netlink.Route) netip.Prefix {
	addr, _ := netip.AddrFromSlice(r.Dst.IP)
	if r.Family == netlink.FAMILY_V4 {
		addr = addr.Unmap()
	}
	bits, _ := r.Dst.Mask.Size()
	return netip.PrefixFrom(addr, bits)
}

func (d *Device) addRoute(p netip.Prefix) error {
	if !p.IsValid() {
		return errors.New("add route: invalid prefix")
	}
	// Appending lets two devices on one host have a route to the same prefix.
	err := netlink.RouteAppend(d.route(p))
	if err == nil || errors.Is(err, unix.EEXIST) || p.Addr().Is6() && ipv6Off(err) {
		return nil
	}
	return fmt.Errorf("add route to %s: %w", p, err)
}

func (d *Device) deleteRoute(p netip.Prefix) error {
	if err := netlink.RouteDel(d.route(p)); err != nil && !errors.Is(err, unix.ESRCH) {
		return fmt.Errorf("delete route to %s: %w", p, err)
	}
	return nil
}

func (d *Device) route(p netip.Prefix) *netlink.Route {
	return &netlink.Route{
		LinkIndex: d.Index(),
		Dst:       ipNet(p),
		Scope:     netlink.SCOPE_LINK,
		Protocol:  RouteProtocol,
		Priority:  routeMetric,
		Table:     d.table,
		Congctl:   d.congestion,
	}
}
