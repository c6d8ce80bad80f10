package multicast_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	group      = netip.MustParseAddr("232.1.1.1")
	alice, bob = netip.MustParseAddr("10.0.0.1"), netip.MustParseAddr("10.0.0.2")
	anyone     = netip.Addr{}
)

// A host reports to a Local, and answers its queries with the groups in answer.
type host struct {
	*multicast.Local
	t       *testing.T
	now     unit.Instant
	answer  []netip.Addr
	changes int
}

func newHost(t *testing.T) *host { return &host{Local: multicast.NewLocal(0), t: t} }

func (h *host) report(kind ippacket.RecordKind, group netip.Addr, sources ...netip.Addr) (refused int) {
	refused, err := h.Report(ippacket.Report(ippacket.GroupRecord{Kind: kind, Group: group, Sources: sources}))
	if err != nil {
		h.t.Fatal(err)
	}
	return refused
}

func (h *host) run(d time.Duration) {
	for end := h.now.Add(d); h.now < end; {
		out := h.Step(h.now)
		if out.Changed {
			h.changes++
		}
		if out.Next <= h.now {
			h.t.Fatalf("Step at %d asks to be called at %d", h.now, out.Next)
		}
		if h.now = min(out.Next, end); out.Queries != nil {
			for _, g := range h.answer {
				h.report(ippacket.IsExclude, g)
			}
		}
	}
}

func (h *host) wants(sources ...netip.Addr) {
	h.t.Helper()
	h.run(2 * time.Second)
	var want []nodestate.Membership
	for _, s := range sources {
		want = append(want, nodestate.Membership{Group: group, Source: s})
	}
	if got := h.Groups(); !slices.Equal(got, want) {
		h.t.Errorf("got %v, want %v", got, want)
	}
}

func nth(i int) netip.Addr { return netip.AddrFrom4([4]byte{239, 0, byte(i >> 8), byte(i)}) }

func TestFilterFollowsTheReports(t *testing.T) {
	h := newHost(t)
	h.report(ippacket.AllowSources, group, bob, alice)
	h.wants(alice, bob)
	h.report(ippacket.BlockSources, group, alice)
	h.wants(bob)
	h.report(ippacket.ToExclude, group, bob)
	h.wants(anyone)
	h.report(ippacket.AllowSources, group, bob)
	h.report(ippacket.BlockSources, group, alice)
	h.wants(anyone)
	h.report(ippacket.ToInclude, group, alice)
	h.wants(alice)
	h.report(ippacket.ToInclude, group)
	h.wants()
}

func TestWhatIsNoGroupIsNotJoined(t *testing.T) {
	h := newHost(t)
	for _, addr := range []netip.Addr{alice, ippacket.AllHosts4, ippacket.AllHosts6, netip.MustParseAddr("ff01::5")} {
		h.report(ippacket.ToExclude, addr)
	}
	h.report(ippacket.AllowSources, group, group, netip.IPv4Unspecified())
	h.wants()
}

func TestQueriesMakeUpForLostReports(t *testing.T) {
	h := newHost(t)
	h.answer = []netip.Addr{group}
	h.run(time.Minute)
	h.wants(anyone)
	h.answer = nil
	h.run(time.Minute)
	h.wants()
	h.answer = []netip.Addr{group}
	h.Missed()
	h.wants(anyone)
}

func TestLastGroupIsForgottenIfItsLeaveIsLost(t *testing.T) {
	h := newHost(t)
	h.answer = []netip.Addr{group}
	h.report(ippacket.ToExclude, group)
	h.wants(anyone)
	h.answer = nil
	h.run(time.Minute)
	h.wants()
}

func TestChangeOfSourcesPutsAGroupForAnySourceInDoubt(t *testing.T) {
	for _, kind := range []ippacket.RecordKind{ippacket.AllowSources, ippacket.BlockSources} {
		h := newHost(t)
		h.answer = []netip.Addr{group}
		h.report(ippacket.ToExclude, group)
		h.wants(anyone)
		h.report(kind, group, alice)
		h.wants(anyone)
		h.answer = nil
		h.report(kind, group, alice)
		h.run(time.Second)
		h.wants()
	}
}

func TestHostThatNeverAnswersKeepsItsGroups(t *testing.T) {
	h := newHost(t)
	h.report(ippacket.ToExclude, group)
	h.run(time.Hour)
	h.wants(anyone)
}

func TestRefusedJoinGetsTheNextFreePlace(t *testing.T) {
	h := newHost(t)
	h.run(2 * time.Second)
	for i := range nodestate.MaxGroups {
		h.report(ippacket.ToExclude, nth(i))
		h.answer = append(h.answer, nth(i))
	}
	if refused := h.report(ippacket.ToExclude, group); refused != 1 {
		t.Errorf("%d joins were refused", refused)
	}
	h.answer[0] = group
	h.report(ippacket.ToInclude, nth(0))
	h.run(2 * time.Second)
	if got := h.Groups(); len(got) != nodestate.MaxGroups || got[0].Group != group {
		t.Errorf("got %v", got)
	}
}

func TestChurnIsToldOnceASecond(t *testing.T) {
	h := newHost(t)
	for i := range 1000 {
		h.report(ippacket.ToExclude, nth(i+1))
		h.report(ippacket.ToInclude, nth(i))
		h.run(10 * time.Millisecond)
	}
	if h.changes < 10 || h.changes > 14 {
		t.Errorf("%d changes were told in 10 s", h.changes)
	}
}
