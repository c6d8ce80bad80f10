package tun

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// SetAddresses replaces the configured addresses, and leaves alone those that
// stay. If it fails, the old ones are back. The kernel may drop routes along
// with an address, so call SetRoutes afterwards, from the same goroutine.
func (d *Device) SetAddresses(addresses []netip.Prefix) error {
	old, next := d.addresses, slices.Clone(addresses)
	// Adding comes first, since a device that loses its last IPv4 address loses its routes.
	d.addresses = next
	err := d.RestoreAddresses()
	if err == nil {
		err = d.retire(old)
	}
	if err != nil {
		d.addresses = old
		_ = d.retire(next) // RestoreAddresses reports what is still missing
	}
	return err
}

// retire removes those of some addresses that are no longer configured. It adds
// the rest again, for an IPv6 address cannot be there with two lengths at once.
func (d *Device) retire(addresses []netip.Prefix) (err error) {
	for _, p := range addresses {
		if !slices.Contains(d.addresses, p) {
			err = cmp.Or(err, d.removeAddress(p))
		}
	}
	return cmp.Or(err, d.RestoreAddresses())
}

func (d *Device) removeAddress(p netip.Prefix) error {
	if err := netlink.AddrDel(d.link, &netlink.Addr{IPNet: ipNet(p)}); err != nil && !errors.Is(err, unix.EADDRNOTAVAIL) {
		return fmt.Errorf("remove address %s: %w", p, err)
	}
	// An IPv4 route goes with its source address.
	if p.Addr().Is6() && !slices.ContainsFunc(d.addresses, func(q netip.Prefix) bool { return q.Masked() == p.Masked() }) {
		_ = netlink.RouteDel(d.networkRoute(p)) // the kernel may have removed it
	}
	return nil
}

// restoreMTU undoes a rise, after which full-size packets would be dropped by Read.
func (d *Device) restoreMTU() error {
	link, err := netlink.LinkByIndex(d.Index())
	if err == nil && link.Attrs().MTU > d.in.mtu {
		err = netlink.LinkSetMTU(link, d.in.mtu)
	}
	if err != nil {
		return fmt.Errorf("keep the MTU at %d: %w", d.in.mtu, err)
	}
	return nil
}
