package multicast_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

func TestTableNamesTheOtherMembers(t *testing.T) {
	mdns := netip.MustParseAddr("ff02::fb")
	subnets := []netip.Prefix{netip.MustParsePrefix("10.0.0.1/24"), netip.MustParsePrefix("10.1.0.0/31")}
	table := multicast.NewTable(1, []*nodestate.State{
		{ID: 1, Addresses: subnets, Groups: []nodestate.Membership{{Group: group}}},
		{ID: 2, Groups: []nodestate.Membership{{Group: group, Source: alice}}},
		{ID: 3, Groups: []nodestate.Membership{{Group: group}, {Group: mdns}}},
	})
	for _, c := range []struct {
		dst    string
		source netip.Addr
		scope  multicast.Scope
		want   []nodestate.ID
	}{
		{"232.1.1.1", alice, multicast.Routed, []nodestate.ID{2, 3}},
		{"232.1.1.1", bob, multicast.Routed, []nodestate.ID{3}},
		{"ff05::2", anyone, multicast.Routed, nil},
		{"ff02::fb", anyone, multicast.LinkLocal, []nodestate.ID{3}},
		{"224.0.0.251", bob, multicast.LinkLocal, nil},
		{"224.0.0.1", bob, multicast.Everyone, []nodestate.ID{2, 3}},
		{"ff02::1", anyone, multicast.Everyone, []nodestate.ID{2, 3}},
		{"10.0.0.255", bob, multicast.Everyone, []nodestate.ID{2, 3}},
		{"255.255.255.255", bob, multicast.Everyone, []nodestate.ID{2, 3}},
		{"10.1.0.1", bob, multicast.Unicast, nil},
	} {
		dst := netip.MustParseAddr(c.dst)
		if scope, got := table.Scope(dst), table.Members(dst, c.source); scope != c.scope || !slices.Equal(got, c.want) {
			t.Errorf("%s from %s has scope %d and members %v", dst, c.source, scope, got)
		}
	}
}

func TestSendersAreForgotten(t *testing.T) {
	var s multicast.Senders
	s.Saw(0, nodestate.Membership{Group: group, Source: alice})
	s.Saw(0, nodestate.Membership{Group: group, Source: bob})
	s.Saw(unit.Instant(9*time.Second), nodestate.Membership{Group: group, Source: bob})
	if got := s.Active(unit.Instant(15 * time.Second)); len(got) != 1 || got[0].Source != bob {
		t.Errorf("got %v", got)
	}
}
