package tunnel

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
	"github.com/meshd/meshd/test/netns/sandbox"
)

const (
	mtu      = 600
	noMesh   = 1 << 20
	patience = 30 * time.Second
)

func open(t *testing.T, listen string) *Port {
	t.Helper()
	p, err := Open(config.Tunnel{Listen: netip.AddrPortFrom(netip.MustParseAddr(listen), 0), MTU: mtu}, noMesh)
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return p
}

// dial opens a port whose peer is the port to, at host.
func dial(t *testing.T, listen, host string, to *Port) *Port {
	t.Helper()
	p := open(t, listen)
	p.config.Peer = net.JoinHostPort(host, fmt.Sprint(to.port))
	c := caller{port: p, lookup: net.DefaultResolver.LookupNetIP}
	sandbox.Must(t, c.step(t.Context(), time.Now()))
	return p
}

func send(t *testing.T, p *Port, to linklayer.Addr, text string) {
	t.Helper()
	p.Queue(to, []byte(text))
	if failed := p.Flush(); failed > 0 {
		t.Fatalf("%d copies of %q were not sent", failed, text)
	}
}

func receive(t *testing.T, p *Port) ([]linklayer.Arrival, linklayer.PortLosses) {
	t.Helper()
	if !sandbox.Readable(p.FD(), patience) {
		t.Fatal("nothing arrived")
	}
	return p.Receive()
}

// expect fails unless text is the only frame that waits.
func expect(t *testing.T, p *Port, text string) linklayer.Addr {
	t.Helper()
	got, _ := receive(t, p)
	if len(got) != 1 || string(got[0].Frame) != text {
		t.Fatalf("got %q, want only %q", got, text)
	}
	return got[0].From
}

func join(t *testing.T, caller, hub *Port) linklayer.Addr {
	t.Helper()
	send(t, caller, linklayer.Broadcast, "hello")
	from := expect(t, hub, "hello")
	hub.Confirm(from)
	return from
}

// A node is a port under a real link layer.
type node struct {
	*Port
	endpoint *linklayer.Endpoint
	verified bool
}

func newNode(p *Port, id nodestate.ID) *node {
	return &node{Port: p, endpoint: linklayer.NewEndpoint(linklayer.KeyRing{{1}}, linklayer.PeerID{Node: id}, rand.NewChaCha8([32]byte{byte(id)}))}
}

func (n *node) turn(now unit.Instant) {
	arrivals, _ := n.Receive()
	for _, a := range arrivals {
		switch _, err := n.endpoint.Open(now, a.Frame); {
		case err == nil:
			n.Confirm(a.From)
			n.verified = true
		case errors.Is(err, linklayer.ErrUnverified):
			n.Invite(a.From)
		}
	}
	beacon := n.endpoint.Begin(now, make([]byte, 0, mtu), 0, mtu)
	n.Queue(linklayer.Broadcast, beacon.Seal())
	n.Flush()
}

func TestHandshakeWithAnEndThatOnlyListens(t *testing.T) {
	// The reply must come from 127.0.0.2, which the kernel would not choose.
	for _, c := range [][3]string{{"::", "::", "127.0.0.2"}, {"0.0.0.0", "127.0.0.1", "127.0.0.2"}, {"::", "::", "::1"}, {"::1", "::1", "::1"}} {
		t.Run(strings.Join(c[:], " "), func(t *testing.T) {
			loopback(t)
			hub := newNode(open(t, c[0]), 1)
			spoke := newNode(dial(t, c[1], c[2], hub.Port), 2)
			var now unit.Instant
			sandbox.Eventually(t, "both ends are verified", func() bool {
				now = now.Add(100 * time.Millisecond)
				spoke.turn(now)
				hub.turn(now)
				return hub.verified && spoke.verified
			})
		})
	}
}

func TestHubServesSeveralPeersAndFollowsRebinding(t *testing.T) {
	hub := open(t, "127.0.0.1")
	a, b := dial(t, "127.0.0.1", "127.0.0.1", hub), dial(t, "127.0.0.1", "127.0.0.1", hub)
	toA, _ := join(t, a, hub), join(t, b, hub)
	send(t, hub, toA, "for a")
	a.Confirm(expect(t, a, "for a"))
	send(t, hub, linklayer.Broadcast, "for all")
	expect(t, a, "for all")
	expect(t, b, "for all")

	hub.now = func() time.Time { return time.Now().Add(confirmedLifetime + time.Second) }
	join(t, a, hub) // once, although the hub is both a's peer and confirmed
	rebound := dial(t, "127.0.0.1", "127.0.0.1", hub)
	join(t, rebound, hub)
	send(t, hub, linklayer.Broadcast, "later")
	expect(t, rebound, "later")
	if sandbox.Readable(b.FD(), 0) {
		t.Error("a silent address still gets broadcasts")
	}
}

func TestUnprovenAddressGetsOnlyACookie(t *testing.T) {
	hub := open(t, "127.0.0.1")
	stranger, err := net.DialUDP("udp", nil, &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(hub.port)})
	sandbox.Must(t, err)
	defer stranger.Close()
	sandbox.Must(t, stranger.SetDeadline(time.Now().Add(patience)))
	write := func(data []byte) { _, err := stranger.Write(data); sandbox.Must(t, err) }
	read := func() []byte {
		buf := make([]byte, mtu)
		n, err := stranger.Read(buf)
		sandbox.Must(t, err)
		return buf[:n]
	}

	write([]byte("hello"))
	from := expect(t, hub, "hello")
	send(t, hub, linklayer.Broadcast, "too early")
	hub.Invite(from)
	cookie := read()
	if !isCookie(cookie) || len(cookie) >= linklayer.UnicastOverhead {
		t.Fatalf("got %q, want a cookie that is shorter than any frame", cookie)
	}
	cookie[kindAt] = kindAccept
	offer := func(cookie []byte, after time.Duration) {
		hub.now = func() time.Time { return hub.opened.Add(after) }
		write(cookie)
		receive(t, hub)
	}
	wrong := []byte(string(cookie))
	wrong[tagAt]++
	issued := hub.received.Sub(hub.opened)
	offer(wrong, issued)
	offer(cookie, issued+2*cookieLifetime)
	send(t, hub, linklayer.Broadcast, "still too early")
	offer(cookie, issued)
	hub.Queue(from, []byte("a unicast"))
	if failed := hub.Flush(); failed != 1 {
		t.Errorf("%d unicasts to a guest failed, want 1", failed)
	}
	send(t, hub, linklayer.Broadcast, "welcome")
	if got := read(); string(got) != "welcome" {
		t.Errorf("got %q", got)
	}
}

func TestTableIsBoundedAndGuestsDisplaceNobody(t *testing.T) {
	p := open(t, "127.0.0.1")
	at := func(port int) path { return path{to: endpoint{port: uint16(port)}} }
	confirm := func(i int) {
		p.received = p.opened.Add(time.Duration(i))
		p.arrivals, p.paths = []linklayer.Arrival{{From: p.addrOf(at(i).to)}}, []path{at(i)}
		p.Confirm(p.arrivals[0].From)
	}
	confirm(0)
	for i := range 2 * maxGuests {
		p.admitGuest(at(1000 + i))
	}
	if len(p.remotes) != 1+maxGuests {
		t.Errorf("%d remotes after many guests", len(p.remotes))
	}
	for i := range maxRemotes + 1 {
		confirm(i)
	}
	p.admitGuest(at(2000))
	if len(p.remotes) != maxRemotes || p.remotes[p.addrOf(at(0).to)] != nil || p.remotes[p.addrOf(at(2000).to)] != nil {
		t.Errorf("got %d remotes, want the newest %d confirmed ones", len(p.remotes), maxRemotes)
	}
}

func TestOversizeFramesAreCounted(t *testing.T) {
	hub := open(t, "127.0.0.1")
	spoke := dial(t, "127.0.0.1", "127.0.0.1", hub)
	spoke.Queue(linklayer.Broadcast, make([]byte, mtu+1))
	if failed := spoke.Flush(); failed != 1 {
		t.Errorf("%d failed, want 1", failed)
	}
	hub.in = newBatch(mtu - 1)
	send(t, spoke, linklayer.Broadcast, strings.Repeat("x", mtu))
	if got, lost := receive(t, hub); len(got) != 0 || lost.Oversize != 1 {
		t.Errorf("got %d frames and losses %+v", len(got), lost)
	}
}

func TestFramesAllocateNothing(t *testing.T) {
	hub := open(t, "127.0.0.1")
	spoke := dial(t, "127.0.0.1", "127.0.0.1", hub)
	to, frame, echoed := join(t, spoke, hub), make([]byte, mtu), 0
	allocs := testing.AllocsPerRun(20, func() {
		for range batchSize + 1 {
			spoke.Queue(linklayer.Broadcast, frame)
		}
		spoke.Flush()
		arrivals, _ := hub.Receive()
		for _, a := range arrivals {
			hub.Confirm(a.From)
			hub.Queue(to, a.Frame)
		}
		hub.Flush()
		arrivals, _ = spoke.Receive()
		echoed += len(arrivals)
	})
	if allocs > 0 || echoed == 0 {
		t.Errorf("%v allocations a round, and %d frames came back", allocs, echoed)
	}
}
