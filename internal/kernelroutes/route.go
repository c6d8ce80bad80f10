// Package kernelroutes reads the host's routes that do not lead into the mesh:
// those to import, the uplink that a gateway offers, and a tunnel's way out.
package kernelroutes

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/tun"
)

// A route is a unicast route over an interface that has a carrier.
type route struct {
	prefix   netip.Prefix
	protocol uint8
	table    uint32
	metric   int
	ifindex  int
}

func convert(raw *netlink.Route, mesh int) (route, bool) {
	if raw.Type != unix.RTN_UNICAST || raw.Protocol == tun.RouteProtocol || raw.Dst == nil {
		return route{}, false
	}
	addr, _ := netip.AddrFromSlice(raw.Dst.IP)
	if raw.Family == netlink.FAMILY_V4 {
		addr = addr.Unmap()
	}
	bits, _ := raw.Dst.Mask.Size()
	r := route{prefix: netip.PrefixFrom(addr, bits), protocol: uint8(raw.Protocol), table: uint32(raw.Table), metric: raw.Priority}
	hops := raw.MultiPath
	if len(hops) == 0 {
		hops = []*netlink.NexthopInfo{{LinkIndex: raw.LinkIndex, Flags: raw.Flags}}
	}
	for _, hop := range hops {
		if hop.LinkIndex == mesh {
			return route{}, false
		}
		if hop.Flags&(unix.RTNH_F_DEAD|unix.RTNH_F_LINKDOWN) == 0 {
			r.ifindex = cmp.Or(r.ifindex, hop.LinkIndex)
		}
	}
	return r, r.ifindex != 0 && r.prefix.IsValid()
}

// best returns the route of the main table that the kernel would pick for dst.
func best(routes []route, dst netip.Addr) (found route, ok bool) {
	for _, r := range routes {
		better := cmp.Or(cmp.Compare(r.prefix.Bits(), found.prefix.Bits()), cmp.Compare(found.metric, r.metric)) > 0
		if r.table == unix.RT_TABLE_MAIN && r.prefix.Contains(dst) && (!ok || better) {
			found, ok = r, true
		}
	}
	return found, ok
}

// ErrNoWayOut says that an address can be reached only through the mesh, or not at all.
var ErrNoWayOut = errors.New("no route outside the mesh")

// Egress returns the index of the interface by which dst is reached without
// the interface mesh. It is zero for an address of this host.
func Egress(dst netip.Addr, mesh int) (int, error) {
	// The kernel's own answer comes first, since it follows policy rules.
	if got, err := netlink.RouteGet(dst.AsSlice()); err == nil && len(got) > 0 {
		switch r := got[0]; {
		case r.Type == unix.RTN_LOCAL:
			return 0, nil
		case r.LinkIndex != mesh:
			return r.LinkIndex, nil
		}
	}
	routes, err := list(mesh, func(r route) bool { return r.prefix.Contains(dst) }, func(found map[route]bool) bool { return len(found) > 0 })
	if err != nil {
		return 0, err
	}
	r, ok := best(routes, dst)
	if !ok {
		return 0, fmt.Errorf("%v: %w", dst, ErrNoWayOut)
	}
	return r.ifindex, nil
}
