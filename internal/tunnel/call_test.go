package tunnel

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/kernelroutes"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// loopback enters a namespace in which a port may listen on every address.
func loopback(t *testing.T) {
	sandbox.Enter(t)
	sandbox.Must(t, netlink.LinkSetUp(sandbox.Link(t, "lo")))
}

// device makes a TUN device with an address and a route, and returns its index
// and the descriptor on which its packets come out.
func device(t *testing.T, name, address, route string) (index, fd int) {
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_CLOEXEC, 0)
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = unix.Close(fd) })
	request, err := unix.NewIfreq(name)
	sandbox.Must(t, err)
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	sandbox.Must(t, unix.IoctlIfreq(fd, unix.TUNSETIFF, request))
	link := sandbox.Link(t, name)
	addr, _ := netlink.ParseAddr(address)
	_, dst, _ := net.ParseCIDR(route)
	addr.Flags = unix.IFA_F_NODAD
	sandbox.Must(t, errors.Join(netlink.LinkSetUp(link), netlink.AddrAdd(link, addr),
		netlink.RouteAdd(&netlink.Route{LinkIndex: link.Attrs().Index, Dst: dst})))
	return link.Attrs().Index, fd
}

// sentOn returns the first packet out of a device that p knows as its own.
func sentOn(t *testing.T, fd int, p *Port) []byte {
	t.Helper()
	buf := make([]byte, 2*mtu)
	for sandbox.Readable(fd, patience) {
		n, err := unix.Read(fd, buf)
		sandbox.Must(t, err)
		if p.Sent(buf[:n]) {
			return buf[:n]
		}
	}
	t.Fatal("the datagram did not leave by this device")
	return nil
}

func TestTunnelNeverRunsThroughTheMesh(t *testing.T) {
	for _, c := range []struct{ peer, own, narrow, uplink, wide string }{
		{"192.0.2.9:7447", "10.77.0.1/24", "192.0.2.0/24", "198.51.100.1/24", "0.0.0.0/0"},
		{"[2001:db8::9]:7447", "fd77::1/64", "2001:db8::/64", "2001:db8:1::1/64", "::/0"},
	} {
		t.Run(c.peer, func(t *testing.T) {
			loopback(t)
			p := open(t, "::")
			p.mesh, _ = device(t, "mesh0", c.own, c.narrow)
			p.config.Peer = c.peer
			call := caller{port: p, lookup: net.DefaultResolver.LookupNetIP}
			if err := call.step(t.Context(), time.Now()); !errors.Is(err, kernelroutes.ErrNoWayOut) || p.peer.Load() != nil {
				t.Fatalf("with only the mesh's route: got %v", err)
			}
			_, uplink := device(t, "up0", c.uplink, c.wide)
			sandbox.Must(t, call.step(t.Context(), time.Now()))
			send(t, p, linklayer.Broadcast, "mh frame")
			packet := sentOn(t, uplink, p)
			if open(t, "::").Sent(packet) {
				t.Error("another port knows the datagram as its own")
			}
			for n := range len(packet) - len(" frame") {
				if p.Sent(packet[:n]) {
					t.Errorf("the first %d bytes count as a datagram", n)
				}
			}
		})
	}
}

func TestDatagramsFromTheMeshAreDropped(t *testing.T) {
	loopback(t)
	hub := open(t, "::")
	hub.mesh = sandbox.Link(t, "lo").Attrs().Index
	send(t, dial(t, "::", "127.0.0.1", hub), linklayer.Broadcast, "hello")
	if got, _ := receive(t, hub); len(got) != 0 || hub.ThroughMesh() != 1 {
		t.Errorf("got %q and a count of %d", got, hub.ThroughMesh())
	}
}

func TestCallerFollowsTheName(t *testing.T) {
	p := open(t, "127.0.0.1")
	p.config.Peer = "hill.test:7447"
	var answer []netip.Addr
	c := caller{port: p, lookup: func(context.Context, string, string) ([]netip.Addr, error) {
		if answer == nil {
			return nil, errors.New("no answer")
		}
		return answer, nil
	}}
	one, two := netip.MustParseAddr("127.0.0.1"), netip.MustParseAddr("127.0.0.2")
	now := time.Now()
	if c.step(t.Context(), now) == nil {
		t.Error("a failed lookup gave no error")
	}
	for _, step := range []struct {
		what   string
		after  time.Duration
		answer []netip.Addr
		heard  bool
		want   netip.Addr
	}{
		{"found, in the socket's family", resolveRetry, []netip.Addr{netip.IPv6Loopback(), one, two}, false, one},
		{"silent", answerTime + time.Second, nil, false, two},
		{"heard, and listed second", resolvePeriod, []netip.Addr{one, two}, true, two},
		{"the lookup fails", resolvePeriod, nil, true, two},
		{"moved", resolvePeriod, []netip.Addr{one}, true, one},
	} {
		now, answer = now.Add(step.after), step.answer
		p.peerHeard.Store(step.heard)
		sandbox.Must(t, c.step(t.Context(), now))
		if got := netip.AddrFrom16(p.peer.Load().path.to.ip).Unmap(); got != step.want {
			t.Errorf("%s: calling %v, want %v", step.what, got, step.want)
		}
	}
}
