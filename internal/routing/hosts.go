package routing

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"
)

// A Host is a line of a hosts file.
type Host struct {
	Addr netip.Addr
	// Name has only lower-case letters, digits, hyphens and dots.
	Name string
}

// Hosts lists the addresses of the reachable nodes, this one included, sorted
// by name. Of nodes with one name, the lowest ID keeps it and the others get
// their IDs appended. It builds the list on each call.
func (v *View) Hosts() []Host {
	var hosts []Host
	taken := map[string]bool{"localhost": true}
	for _, s := range v.states {
		name := cmp.Or(hostName(s.Name), s.ID.String())
		if taken[name] {
			name += "-" + s.ID.String()
		}
		taken[name] = true
		for _, p := range s.Addresses {
			if v.owners.hosts[p.Addr()] == s.ID {
				hosts = append(hosts, Host{Addr: p.Addr(), Name: name})
			}
		}
	}
	slices.SortFunc(hosts, func(a, b Host) int { return cmp.Or(cmp.Compare(a.Name, b.Name), a.Addr.Compare(b.Addr)) })
	return slices.Compact(hosts)
}

// SameHosts reports whether Hosts is sure to list the same in another view, which may be nil.
func (v *View) SameHosts(other *View) bool { return other != nil && v.owners.roll == other.owners.roll }

// hostName keeps a name from the network to one word of a hosts file.
func hostName(name string) string {
	return strings.Trim(strings.Map(func(c rune) rune {
		if c >= 'a' && c <= 'z' || c >= '0' && c <= '9' || c == '.' {
			return c
		}
		return '-'
	}, strings.ToLower(name)), "-.")
}
