package nodestate

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/meshd/meshd/pkg/unit"
)

// ErrImpossible marks a state with a value that no node can have.
var ErrImpossible = errors.New("impossible node state")

// Limits on a state.
const (
	// MaxName is the longest name, in bytes.
	MaxName = 253
	// MaxRate is the fastest link.
	MaxRate = 2000 * unit.Gbit

	maxBody = 16 << 10
)

// Validate returns an error that wraps [ErrImpossible] and names the first
// value that is out of range.
func (s *State) Validate() error {
	if problem := s.problem(); problem != "" {
		return fmt.Errorf("%w: %s", ErrImpossible, problem)
	}
	return nil
}

func (s *State) problem() string {
	if s.ID == 0 {
		return "the node ID is zero"
	}
	if len(s.Name) > MaxName || !utf8.ValidString(s.Name) || strings.ContainsFunc(s.Name, unprintable) {
		return fmt.Sprintf("the name is not printable text of at most %d bytes", MaxName)
	}
	for _, p := range s.Addresses {
		if !routable(p) || p.Addr().IsUnspecified() {
			return fmt.Sprintf("%v is not a unicast address", p)
		}
	}
	for _, p := range s.Announce {
		if !routable(p) || p != p.Masked() {
			return fmt.Sprintf("%v is not a unicast network", p)
		}
	}
	for i, l := range s.Links {
		if l.Peer == s.ID || i > 0 && s.Links[i-1].Neighbor().Compare(l.Neighbor()) >= 0 {
			return fmt.Sprintf("the link to %v is a loop, a repeat or out of order", l.Peer)
		}
		if problem := l.problem(); problem != "" {
			return fmt.Sprintf("the link to %v has %s", l.Peer, problem)
		}
	}
	return ""
}

func (l Link) problem() string {
	switch {
	case l.Peer == 0:
		return "no peer"
	case l.Kind > Tunnel:
		return "an unknown kind"
	case l.Rate <= 0 || l.Rate > MaxRate:
		return "a rate out of range"
	case !within(l.Delivery, 0, 1) || l.Delivery == 0:
		return "a delivery that is not above 0 and at most 1"
	}
	return ""
}

func unprintable(r rune) bool { return !unicode.IsPrint(r) }

func routable(p netip.Prefix) bool {
	a := p.Addr()
	return p.IsValid() && !a.IsMulticast() && !a.IsLoopback() && !a.Is4In6()
}

// within is false for NaN.
func within(v, low, high float64) bool { return v >= low && v <= high }
