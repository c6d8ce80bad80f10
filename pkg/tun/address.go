package tun

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// addrGenNone is IN6_ADDR_GEN_MODE_NONE.
const addrGenNone = 1

func (d *Device) configure(cfg Config) error {
	link, err := netlink.LinkByName(cfg.Name)
	if err != nil {
		return err
	}
	d.link, d.addresses = link, slices.Clone(cfg.Addresses)
	d.table = int(cmp.Or(cfg.Table, unix.RT_TABLE_MAIN))
	d.claimGroups, d.carriers = cfg.ClaimGroups, slices.Clone(cfg.Carriers)
	d.tune()
	if err := netlink.LinkSetUp(link); err != nil {
		return fmt.Errorf("bring it up: %w", err)
	}
	return errors.Join(d.RestoreAddresses(), d.routeGroups())
}

// RestoreAddresses adds those of the configured addresses that the device lacks,
// with the routes to their networks, and lowers an MTU that someone has raised.
// It goes on after a failure, and returns the first.
func (d *Device) RestoreAddresses() (err error) {
	for _, p := range d.addresses {
		err = cmp.Or(err, d.addAddress(p))
	}
	return cmp.Or(err, d.restoreMTU())
}

// tune applies the settings that the device works without: the kernel may be
// old or lack IPv6, and /proc/sys may be read-only.
func (d *Device) tune() {
	// With no link-local address the kernel solicits no routers.
	_ = netlink.LinkSetIP6AddrGenMode(d.link, addrGenNone)
	conf := filepath.Join("/proc/sys/net/ipv6/conf", d.link.Attrs().Name)
	_ = os.WriteFile(filepath.Join(conf, "accept_ra"), []byte("0"), 0)
	// Otherwise an IPv4 address that is removed takes the later ones of its network along.
	_ = os.WriteFile(filepath.Join("/proc/sys/net/ipv4/conf", d.link.Attrs().Name, "promote_secondaries"), []byte("1"), 0)
	// Segments beyond what one read can hold would be lost.
	_ = netlink.LinkSetGSOMaxSegs(d.link, maxSegments)
}

func (d *Device) addAddress(p netip.Prefix) error {
	addr := &netlink.Addr{IPNet: ipNet(p)}
	if p.Addr().Is6() {
		addr.Flags = unix.IFA_F_NODAD
	}
	if d.congestion != "" {
		addr.Flags |= unix.IFA_F_NOPREFIXROUTE
	}
	err := netlink.AddrAdd(d.link, addr)
	switch {
	case err == nil, errors.Is(err, unix.EEXIST):
		return d.addNetworkRoute(p)
	case p.Addr().Is6() && ipv6Off(err):
		return fmt.Errorf("cannot add address %s because IPv6 is disabled on this host", p)
	default:
		return fmt.Errorf("add address %s: %w", p, err)
	}
}

// ipv6Off reports whether err is the kernel's answer to an IPv6 request when
// IPv6 is switched off by sysctl (EACCES) or absent (the others).
func ipv6Off(err error) bool {
	return errors.Is(err, unix.EACCES) || errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.EAFNOSUPPORT)
}

func ipNet(p netip.Prefix) *net.IPNet {
	return &net.IPNet{IP: p.Addr().AsSlice(), Mask: net.CIDRMask(p.Bits(), p.Addr().BitLen())}
}
