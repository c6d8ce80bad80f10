package tun

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// networkMetric6 is what the kernel gives the route to an IPv6 address's network.
const networkMetric6 = 256

// SetCongestion names the congestion control, such as "cubic", of the host's TCP
// connections through the device. Call it before SetRoutes and before the
// addresses are in use, for it adds them anew. If it fails, the device is as it was.
func (d *Device) SetCongestion(name string) error {
	err := d.readdress(name)
	if err != nil {
		err = errors.Join(err, d.readdress(""))
	}
	return err
}

func (d *Device) readdress(congestion string) error {
	for _, p := range d.addresses {
		if err := d.removeAddress(p); err != nil {
			return err
		}
	}
	d.congestion = congestion
	return d.RestoreAddresses()
}

// addNetworkRoute stands in for the route that the kernel adds with an address,
// which cannot name a congestion control and does not return once it is deleted.
func (d *Device) addNetworkRoute(p netip.Prefix) error {
	if p.IsSingleIP() {
		return nil
	}
	if err := netlink.RouteAppend(d.networkRoute(p)); err != nil && !errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("add route to %s: %w", p.Masked(), err)
	}
	return nil
}

func (d *Device) networkRoute(p netip.Prefix) *netlink.Route {
	r := d.route(p.Masked())
	r.Protocol, r.Priority, r.Table = unix.RTPROT_KERNEL, 0, unix.RT_TABLE_MAIN
	if p.Addr().Is4() {
		// The kernel has one route for a network, from its first address.
		first := slices.IndexFunc(d.addresses, func(q netip.Prefix) bool { return q.Masked() == p.Masked() })
		r.Src = d.addresses[first].Addr().AsSlice()
	} else {
		r.Priority = networkMetric6
	}
	return r
}
