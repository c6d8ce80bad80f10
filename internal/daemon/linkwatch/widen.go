package linkwatch

import (
	"slices"

	"github.com/vishvananda/netlink"
)

const (
	usualMTU = 1500
	// wideMTU is the most that 802.11 carries after its LLC header.
	wideMTU = 2296
)

// Widen has the interface's MTU raised to 802.11's if wanted says so. That is done
// once for each time that the interface appears, and only if it has the usual MTU
// and no address of its own, so an operator's choice stands and no other traffic is affected.
func (l *Link) Widen(wanted func(radio bool) bool) { l.widen = wanted }

// widenNew reports whether it has changed the MTU.
func (l *Link) widenNew(link netlink.Link) bool {
	attrs := link.Attrs()
	if l.widen == nil || attrs.Index == l.index || attrs.MTU != usualMTU || !l.widen(isRadio(attrs)) {
		return false
	}
	addrs, err := netlink.AddrList(link, netlink.FAMILY_ALL)
	if err != nil || slices.ContainsFunc(addrs, func(a netlink.Addr) bool { return !a.IP.IsLinkLocalUnicast() }) {
		return false
	}
	if netlink.LinkSetMTU(link, wideMTU) != nil { // many drivers refuse
		return false
	}
	l.widened = attrs.Index
	return true
}

// Restore undoes what Widen did. No Poll may be under way.
func (l *Link) Restore() {
	if l.widened == 0 {
		return
	}
	if link, err := netlink.LinkByIndex(l.widened); err == nil && link.Attrs().MTU == wideMTU {
		_ = netlink.LinkSetMTU(link, usualMTU) // the wider one does no harm
	}
}
