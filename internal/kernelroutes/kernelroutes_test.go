package kernelroutes

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/tun"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// A host is a namespace with an uplink, eth0, and a stand-in for the TUN device.
type host struct {
	*testing.T
	eth, mesh int
	announced atomic.Pointer[[]netip.Prefix]
}

func newHost(t *testing.T) *host {
	sandbox.Enter(t)
	eth, _ := sandbox.Veth(t, "eth0", "far")
	mesh, _ := sandbox.Veth(t, "mesh0", "meshfar")
	return &host{T: t, eth: eth.Index, mesh: mesh.Index}
}

func (h *host) route(prefix string, ifindex int, protocol netlink.RouteProtocol, table int) *netlink.Route {
	h.Helper()
	_, dst, err := net.ParseCIDR(prefix)
	sandbox.Must(h, err)
	r := &netlink.Route{Dst: dst, LinkIndex: ifindex, Protocol: protocol, Table: table, Priority: ifindex}
	sandbox.Must(h, netlink.RouteAdd(r))
	return r
}

func (h *host) follow(o Options) {
	o.Mesh, o.Log = h.mesh, slog.New(slog.DiscardHandler)
	f := &follower{Options: o, period: 50 * time.Millisecond, set: func(p []netip.Prefix) { h.announced.Store(&p) }}
	here, err := netns.Get()
	sandbox.Must(h, err)
	ctx, cancel := context.WithCancel(h.Context())
	done := make(chan error)
	go func() {
		runtime.LockOSThread()
		err := netns.Set(here)
		if err == nil {
			err = f.run(ctx)
		}
		done <- errors.Join(err, here.Close())
	}()
	h.Cleanup(func() { cancel(); sandbox.Must(h, <-done) })
}

func (h *host) want(prefixes string) {
	h.Helper()
	sandbox.Eventually(h, "the node announces ["+prefixes+"]", func() bool {
		got := h.announced.Load()
		return got != nil && fmt.Sprint(*got) == "["+prefixes+"]"
	})
}

func prefixes(text string) (all []netip.Prefix) {
	for s := range strings.FieldsSeq(text) {
		all = append(all, netip.MustParsePrefix(s))
	}
	return all
}

func TestImportFollowsProtocolAndTable(t *testing.T) {
	h := newHost(t)
	const bird, static = unix.RTPROT_BIRD, unix.RTPROT_STATIC
	first := h.route("10.1.0.0/16", h.eth, bird, 0)
	h.route("10.2.0.0/16", h.eth, static, 0)
	h.route("10.3.0.0/16", h.eth, bird, 1000)
	h.route("10.4.0.0/16", h.mesh, bird, 0)
	h.route("10.5.0.0/16", h.eth, tun.RouteProtocol, 0)
	h.route("169.254.0.0/16", h.eth, bird, 0)
	h.follow(Options{Announce: prefixes("192.0.2.0/24"), Imports: []config.Import{
		{Protocols: []uint8{bird, tun.RouteProtocol}, Table: unix.RT_TABLE_MAIN}, {Protocols: []uint8{static}, Table: 1000},
	}})
	h.want("192.0.2.0/24 10.1.0.0/16")
	h.route("2001:db8::/48", h.eth, static, 1000)
	h.want("192.0.2.0/24 10.1.0.0/16 2001:db8::/48")
	sandbox.Must(t, netlink.RouteDel(first))
	h.want("192.0.2.0/24 2001:db8::/48")
	sandbox.Must(t, netlink.LinkSetDown(sandbox.Link(t, "eth0")))
	h.want("192.0.2.0/24")
}

func TestTooManyImportsKeepTheWidest(t *testing.T) {
	h := newHost(t)
	h.follow(Options{Imports: []config.Import{{Protocols: []uint8{unix.RTPROT_BGP}, Table: unix.RT_TABLE_MAIN}}})
	for i := range routing.MaxAnnounce + 10 {
		h.route(fmt.Sprintf("10.%d.%d.0/24", i/256, i%256), h.eth, unix.RTPROT_BGP, 0)
	}
	wide := h.route("172.16.0.0/12", h.eth, unix.RTPROT_BGP, 0)
	sandbox.Eventually(t, "the wide prefix leads a full list", func() bool {
		got := h.announced.Load()
		return got != nil && len(*got) == routing.MaxAnnounce && (*got)[0].String() == wide.Dst.String()
	})
}

func TestBellSurvivesAnOverrun(t *testing.T) {
	h := newHost(t)
	b, err := newBell()
	sandbox.Must(t, err)
	defer b.close()
	raw, err := b.file.SyscallConn()
	sandbox.Must(t, err)
	sandbox.Must(t, raw.Control(func(fd uintptr) { sandbox.Must(t, unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_RCVBUF, 1)) }))
	for round := range 2 {
		for i := range 50 {
			h.route(fmt.Sprintf("10.%d.%d.0/24", round, i), h.eth, unix.RTPROT_BGP, 0)
		}
		if rang, err := b.wait(time.Now().Add(30*time.Second), minSettle); !rang || err != nil {
			t.Fatalf("round %d: got %v, %v", round, rang, err)
		}
	}
}

func TestGatewayNeedsItsOwnUplinkInEachFamily(t *testing.T) {
	h := newHost(t)
	h.route("0.0.0.0/0", h.mesh, tun.RouteProtocol, 0)
	h.follow(Options{Announce: prefixes("0.0.0.0/0 ::/0 192.0.2.0/24")})
	h.want("192.0.2.0/24")
	h.route("0.0.0.0/0", h.eth, unix.RTPROT_DHCP, 0)
	h.want("0.0.0.0/0 192.0.2.0/24")
	h.route("::/0", h.eth, unix.RTPROT_RA, 0)
	h.want("0.0.0.0/0 ::/0 192.0.2.0/24")
	sandbox.Must(t, netlink.LinkSetDown(sandbox.Link(t, "far")))
	h.want("192.0.2.0/24")
	sandbox.Must(t, netlink.LinkSetUp(sandbox.Link(t, "far")))
	h.want("0.0.0.0/0 ::/0 192.0.2.0/24")
}

func TestCheckCanBeTurnedOff(t *testing.T) {
	h := newHost(t)
	h.follow(Options{Announce: prefixes("0.0.0.0/0"), Check: config.GatewayCheck{Off: true}})
	h.want("0.0.0.0/0")
}

// farSide moves the other end of the uplink into a namespace of its own.
func (h *host) farSide() (*netlink.Handle, netlink.Link) {
	here, err := netns.Get()
	sandbox.Must(h, err)
	there, err := netns.New()
	sandbox.Must(h, errors.Join(err, netns.Set(here), here.Close()))
	sandbox.Must(h, netlink.LinkSetNsFd(sandbox.Link(h, "far"), int(there)))
	handle, err := netlink.NewHandleAt(there, unix.NETLINK_ROUTE)
	sandbox.Must(h, err)
	h.Cleanup(func() { handle.Close(); _ = there.Close() })
	far, err := handle.LinkByName("far")
	sandbox.Must(h, err)
	sandbox.Must(h, handle.LinkSetUp(far))
	return handle, far
}

func TestProbeWithdrawsAnUplinkThatOnlyLooksAlive(t *testing.T) {
	for _, c := range []struct{ own, probed, offer string }{
		{"192.0.2.1/24", "192.0.2.2/24", "0.0.0.0/0"}, {"2001:db8::1/64", "2001:db8::2/64", "::/0"},
	} {
		t.Run(c.probed, func(t *testing.T) {
			h := newHost(t)
			handle, far := h.farSide()
			own, _ := netlink.ParseAddr(c.own)
			probed, _ := netlink.ParseAddr(c.probed)
			own.Flags, probed.Flags = unix.IFA_F_NODAD, unix.IFA_F_NODAD
			sandbox.Must(t, errors.Join(netlink.AddrAdd(sandbox.Link(t, "eth0"), own), handle.AddrAdd(far, probed)))
			h.route(c.offer, h.eth, unix.RTPROT_DHCP, 0)
			h.follow(Options{Announce: prefixes(c.offer), Check: config.GatewayCheck{Probe: netip.MustParsePrefix(c.probed).Addr()}})
			h.want(c.offer)
			sandbox.Must(t, handle.AddrDel(far, probed))
			h.want("")
			sandbox.Must(t, handle.AddrAdd(far, probed))
			h.want(c.offer)
		})
	}
}

func TestVerdictIgnoresStrayResults(t *testing.T) {
	const probes, want = "----+--+---++-+++", "----++++++------+"
	var v verdict
	for i := range probes {
		if v.note(probes[i] == '+'); v.alive != (want[i] == '+') {
			t.Fatalf("after %s the verdict is %v", probes[:i+1], v.alive)
		}
	}
}

func TestEgressAvoidsTheMesh(t *testing.T) {
	h := newHost(t)
	for _, c := range [][3]string{{"192.0.2.9", "192.0.2.0/24", "0.0.0.0/0"}, {"2001:db8::9", "2001:db8::/64", "::/0"}} {
		dst := netip.MustParseAddr(c[0])
		h.route(c[1], h.mesh, tun.RouteProtocol, 0)
		if got, err := Egress(dst, h.mesh); !errors.Is(err, ErrNoWayOut) {
			t.Errorf("%v with only the mesh: got %d, %v", dst, got, err)
		}
		h.route(c[2], h.eth, unix.RTPROT_DHCP, 0)
		if got, err := Egress(dst, h.mesh); got != h.eth || err != nil {
			t.Errorf("%v with an uplink: got %d, %v, want %d", dst, got, err, h.eth)
		}
	}
}
