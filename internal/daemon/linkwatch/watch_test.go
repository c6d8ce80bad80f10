package linkwatch

import (
	"testing"
	"time"

	"github.com/mdlayher/wifi"
	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/internal/radiomode"
	"github.com/meshd/meshd/pkg/unit"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestLinkFollowsItsInterface(t *testing.T) {
	sandbox.Enter(t)
	set := func(f func(netlink.Link) error, name string) func() {
		return func() { sandbox.Must(t, f(sandbox.Link(t, name))) }
	}
	create := func() { sandbox.Veth(t, "a", "b") }
	resize := func(mtu int) func() {
		return set(func(l netlink.Link) error { return netlink.LinkSetMTU(l, mtu) }, "a")
	}
	readdress := set(func(l netlink.Link) error { return netlink.LinkSetHardwareAddr(l, []byte{2, 0, 0, 0, 0, 9}) }, "a")
	link := New("a", radiomode.Setting{})
	link.UseRings(func(bool) bool { return true })
	var last State
	for _, step := range []struct {
		name    string
		do      func()
		problem string
		mtu     int
		newPort bool
	}{
		{"missing", func() {}, "it does not exist", 0, false},
		{"created", create, "", 1500, true},
		{"down", set(netlink.LinkSetDown, "a"), "it is down", 1500, false},
		{"up", set(netlink.LinkSetUp, "a"), "", 1500, false},
		{"unplugged", set(netlink.LinkSetDown, "b"), "it has no carrier", 1500, false},
		{"re-created", func() { set(netlink.LinkDel, "a")(); create() }, "", 1500, true},
		{"new address", readdress, "", 1500, true},
		{"too large for rings", resize(9000), "", 9000, true},
		{"smaller", resize(1400), "", 1400, true},
		{"deleted", set(netlink.LinkDel, "a"), "it does not exist", 1400, true},
	} {
		step.do()
		s, changed := link.Poll()
		if !changed || s.Problem != step.problem || s.Up != (step.problem == "") || s.MTU != step.mtu ||
			(s.Port != last.Port) != step.newPort || s.Radio {
			t.Errorf("%s: changed %v, state %+v", step.name, changed, s)
		}
		if s.Up && s.Rate != 10*unit.Gbit {
			t.Errorf("%s: a veth has rate %v", step.name, s.Rate)
		}
		if _, changed := link.Poll(); changed {
			t.Errorf("%s: changed again", step.name)
		}
		if last.Port != nil && s.Port != last.Port {
			sandbox.Must(t, last.Port.Close())
		}
		last = s
	}
}

func TestLoopbackIsUnusable(t *testing.T) {
	sandbox.Enter(t)
	if s, _ := New("lo", radiomode.Setting{}).Poll(); s.Port != nil || s.Problem == "" {
		t.Errorf("got %+v", s)
	}
}

func TestSettle(t *testing.T) {
	for _, c := range []struct{ old, measured, want unit.Rate }{
		{0, 6, 6}, {54, 0, 54}, {54, 48, 48}, {48, 54, 48}, {24, 54, 54}, {100, 97, 100},
	} {
		if got := settle(c.old*unit.Mbit, c.measured*unit.Mbit); got != c.want*unit.Mbit {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}

func TestSlowestIgnoresStationsThatLeft(t *testing.T) {
	got := slowest([]*wifi.StationInfo{
		{TransmitBitrate: 54e6}, {TransmitBitrate: 12e6}, {}, {TransmitBitrate: 6e6, Inactive: time.Minute},
	})
	if got != 12*unit.Mbit {
		t.Errorf("got %v", got)
	}
}
