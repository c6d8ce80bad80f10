package routing

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// MaxAnnounce is the most prefixes that one node can announce. It leaves room
// in the state for the links.
const MaxAnnounce = 500

// SetAnnounce replaces the networks behind this node. Host bits are cleared. A
// withdrawal goes at once. On an error, which names the prefix, nothing changes.
func (r *Router) SetAnnounce(now unit.Instant, prefixes []netip.Prefix) error {
	part := nodestate.State{ID: r.id, Announce: networks(prefixes)}
	if len(part.Announce) > MaxAnnounce {
		return fmt.Errorf("%d prefixes are too many to announce; aggregate them into %d at most", len(part.Announce), MaxAnnounce)
	}
	if err := part.Validate(); err != nil {
		return err
	}
	r.own.want.Announce = part.Announce
	r.review(now)
	return nil
}

// SetIdentity replaces this node's name and addresses. Like New, it leaves out
// what other nodes would refuse.
func (r *Router) SetIdentity(now unit.Instant, name string, addresses []netip.Prefix) {
	s := r.initialState(Options{ID: r.id, Name: name, Addresses: addresses})
	r.own.want.Name, r.own.want.Addresses = s.Name, s.Addresses
	r.review(now)
}

// networks returns the prefixes masked, sorted and without repeats.
func networks(prefixes []netip.Prefix) []netip.Prefix {
	masked := make([]netip.Prefix, len(prefixes))
	for i, p := range prefixes {
		masked[i] = p.Masked()
	}
	slices.SortFunc(masked, netip.Prefix.Compare)
	return slices.Compact(masked)
}

func (r *Router) initialState(o Options) nodestate.State {
	s := nodestate.State{ID: o.ID, Name: printable(o.Name)}
	for _, p := range o.Addresses {
		if r.allowed(nodestate.State{Addresses: []netip.Prefix{p}}) {
			s.Addresses = append(s.Addresses, p)
		}
	}
	for _, p := range networks(o.Announce) {
		if r.allowed(nodestate.State{Announce: []netip.Prefix{p}}) {
			s.Announce = append(s.Announce, p)
		}
	}
	if len(s.Announce) > MaxAnnounce {
		r.log.Warn("too many prefixes; the rest are not announced", "limit", MaxAnnounce, "first_left_out", s.Announce[MaxAnnounce])
		s.Announce = s.Announce[:MaxAnnounce]
	}
	return s
}

// allowed reports whether other nodes would accept part of a state, and warns if not.
func (r *Router) allowed(part nodestate.State) bool {
	part.ID = r.id
	err := part.Validate()
	if err != nil {
		r.log.Warn("a setting is not announced", "error", err)
	}
	return err == nil
}

func printable(name string) string {
	name = strings.Map(func(c rune) rune {
		if unicode.IsPrint(c) {
			return c
		}
		return '?'
	}, name)
	return strings.ToValidUTF8(name[:min(len(name), nodestate.MaxName)], "")
}
