package tun

import (
	"errors"
	"fmt"
	"net/netip"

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
		if err := netlink.AddrDel(d.link, &netlink.Addr{IPNet: ipNet(p)}); err != nil && !errors.Is(err, unix.EADDRNOTAVAIL) {
			return fmt.Errorf("remove address %s: %w", p, err)
		}
	}
	d.congestion = congestion
	return d.RestoreAddresses()
}

// addNetworkRoute stands in for the route that the kernel adds with an address,
// which cannot name a congestion control.
func (d *Device) addNetworkRoute(p netip.Prefix) error {
	if d.congestion == "" || p.IsSingleIP() {
		return nil
	}
	r := d.route(p.Masked())
	r.Protocol, r.Priority, r.Table = unix.RTPROT_KERNEL, 0, unix.RT_TABLE_MAIN
	if p.Addr().Is4() {
		r.Src = p.Addr().AsSlice()
	} else {
		r.Priority = networkMetric6
	}
	if err := netlink.RouteAppend(r); err != nil && !errors.Is(err, unix.EEXIST) {
		return fmt.Errorf("add route to %s: %w", p.Masked(), err)
	}
	return nil
}
