package config

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/meshd/meshd/internal/strict"
)

// maxAnnounce is what fits in a node state beside the links.
const maxAnnounce = 500

func readAddresses(t *strict.Table) []netip.Prefix {
	var all []netip.Prefix
	strict.Field(t, "addresses", &all, strict.List(strict.Text(parsePrefix)))
	for i, p := range all {
		switch {
		case !p.Addr().IsGlobalUnicast():
			t.Errorf("addresses", "%v is not an address that a mesh routes to; give one such as 10.77.0.1/24 or fd77::1/64", p.Addr())
		case p.Bits() == 0:
			t.Errorf("addresses", "%v would put every address on the mesh; give the length of the mesh's own network, as in 10.77.0.1/24", p)
		case hasAddress(all[:i], p.Addr()):
			t.Errorf("addresses", "%v is listed twice; remove one", p.Addr())
		case p.Addr().Is4() && p.Bits() < 31 && p == p.Masked():
			t.Notef("addresses", "%v looks like a network, but is taken as this node's own address", p)
		}
	}
	return all
}

func hasAddress(prefixes []netip.Prefix, a netip.Addr) bool {
	return slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Addr() == a })
}

func readAnnounce(t *strict.Table) []netip.Prefix {
	var written, all []netip.Prefix
	strict.Field(t, "announce", &written, strict.List(strict.Text(parsePrefix)))
	for _, p := range written {
		network := p.Masked()
		if network != p {
			t.Notef("announce", "%v has host bits; announcing %v", p, network)
		}
		switch a := network.Addr(); {
		case !a.IsGlobalUnicast() && !a.IsUnspecified():
			t.Errorf("announce", "%v is not a network that a mesh routes to; give one such as 192.0.2.0/24, or 0.0.0.0/0 for a gateway", p)
		case !slices.Contains(all, network):
			all = append(all, network)
		}
		if len(all) > maxAnnounce {
			t.Errorf("announce", "has more than the %d networks that a node can announce; join some into wider prefixes", maxAnnounce)
			break
		}
	}
	return all
}

func parsePrefix(s string) (netip.Prefix, error) {
	p, err := netip.ParsePrefix(s)
	switch {
	case err == nil && p.Addr().Is4In6():
		return p, fmt.Errorf("%q is an IPv4 address in IPv6 form; write %v and its prefix length", s, p.Addr().Unmap())
	case err == nil:
		return p, nil
	}
	if a, err := netip.ParseAddr(s); err == nil && a.Zone() == "" {
		bits := 64
		if a.Is4() {
			bits = 24
		}
		return p, fmt.Errorf(`%q has no prefix length; write it as in "%v/%d"`, s, a, bits)
	}
	return p, fmt.Errorf(`%q is not an address and a prefix length; write each as in "10.77.0.1/24" or "fd77::1/64"`, s)
}
