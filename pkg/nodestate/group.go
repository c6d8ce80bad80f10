package nodestate

import (
	"cmp"
	"fmt"
	"net/netip"

	"github.com/meshd/meshd/internal/wire"
)

// MaxGroups is the most memberships that one state can list.
const MaxGroups = 64

// A Membership asks for the packets of a multicast group.
type Membership struct {
	Group netip.Addr
	// Source, if set, is the only sender whose packets are wanted.
	Source netip.Addr
}

// Compare orders memberships by group, then by source.
func (m Membership) Compare(o Membership) int {
	return cmp.Or(m.Group.Compare(o.Group), m.Source.Compare(o.Source))
}

// Valid reports whether Group is a multicast address, and Source either unset
// or a unicast address of the same family.
func (m Membership) Valid() bool {
	g, s := m.Group, m.Source
	return g.IsMulticast() && !g.Is4In6() &&
		(!s.IsValid() || s.BitLen() == g.BitLen() && !s.IsMulticast() && !s.IsUnspecified())
}

func appendMembership(b []byte, m Membership) []byte {
	return wire.AppendAddr(wire.AppendAddr(b, m.Group), m.Source)
}

func readMembership(r *wire.Reader) Membership { return Membership{Group: r.Addr(), Source: r.Addr()} }

func groupsProblem(groups []Membership) string {
	if len(groups) > MaxGroups {
		return fmt.Sprintf("there are more than %d memberships", MaxGroups)
	}
	for i, m := range groups {
		if !m.Valid() || i > 0 && groups[i-1].Compare(m) >= 0 {
			return fmt.Sprintf("the membership of %v is invalid, a repeat or out of order", m.Group)
		}
	}
	return ""
}
