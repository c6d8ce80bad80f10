package datapath

import (
	"net"
	"net/netip"
	"runtime/debug"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/tun"
	"github.com/meshd/meshd/pkg/unit"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// mirror sends the host's packets out of port 0, and delivers what comes in.
type mirror struct {
	Forwarder
	io      forward.IO
	verdict forward.Verdict
	timed   bool
	frames  int
}

func (m *mirror) Packet(_ unit.Instant, p []byte) { m.io.Transmit(0, linklayer.Broadcast, p) }

func (m *mirror) Frame(_ unit.Instant, _ forward.PortID, _ linklayer.Addr, frame []byte) forward.Verdict {
	m.frames++
	m.io.Deliver(frame)
	return m.verdict
}

func (*mirror) Flush(now unit.Instant) unit.Instant { return now.Add(time.Second) }
func (m *mirror) Timed(forward.PortID) bool         { return m.timed }
func (*mirror) Count(forward.Drop, int)             {}

// A rig is a loop that the test turns, with its two ports cabled to each other.
type rig struct {
	*loop
	*mirror
	t    *testing.T
	host *net.UDPConn
}

func newRig(t *testing.T) rig {
	sandbox.Enter(t)
	device, err := tun.Create(tun.Config{Name: "mesh0", MTU: 1450, Addresses: []netip.Prefix{netip.MustParsePrefix("10.1.0.1/24")}})
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = device.Close() })
	wake, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	sandbox.Must(t, err)
	l := newLoop(Options{Clock: NewClock(), TUN: device, Ports: 2}, wake)
	t.Cleanup(l.close)
	a, b := sandbox.Veth(t, "a", "b")
	for id, ifi := range []*net.Interface{a, b} {
		port, err := linklayer.OpenRingPort(ifi)
		sandbox.Must(t, err)
		l.setPort(forward.PortID(id), port)
	}
	host, err := net.DialUDP("udp4", nil, &net.UDPAddr{IP: net.IPv4(10, 1, 0, 2), Port: 7000})
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = host.Close() })
	m := &mirror{io: &l.io, verdict: forward.Accepted}
	l.fwd = m
	return rig{l, m, t, host}
}

var payload = make([]byte, 1000)

// carry takes n packets from the host, over the cable and back to the host.
func (r rig) carry(n int) {
	for range n {
		_, err := r.host.Write(payload)
		sandbox.Must(r.t, err)
	}
	for want, began := r.frames+n, time.Now(); r.frames < want; r.flush() {
		if time.Since(began) > 30*time.Second {
			r.t.Fatalf("%d of %d packets are missing", want-r.frames, n)
		}
		sandbox.Must(r.t, r.wait())
		sandbox.Must(r.t, r.turn())
	}
}

func TestTheLoopDoesNotAllocate(t *testing.T) {
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		t.Skip("the TUN library allocates when it is built for the race detector")
	}
	r := newRig(t)
	for _, burst := range []int{1, 100} {
		if allocs := testing.AllocsPerRun(100, func() { r.carry(burst) }); allocs != 0 {
			t.Errorf("%v allocations for %d packets", allocs, burst)
		}
	}
}

func TestOnlyTheSourceThatGathersIsLeftAlone(t *testing.T) {
	r := newRig(t)
	const now, resume = 100, 200
	r.sources[pollPorts].resume = resume
	polled := func() (n int) {
		for _, p := range r.polls {
			if p.Fd != noFD {
				n++
			}
		}
		return n
	}
	if until := r.chooseSources(now); until != resume || r.polls[pollPorts].Fd != noFD || polled() != len(r.polls)-1 {
		t.Errorf("waits until %d for %v", until, r.polls)
	}
	if until := r.chooseSources(resume); until != unit.Never || polled() != len(r.polls) {
		t.Errorf("afterwards waits until %d for %v", until, r.polls)
	}
}

// A flooded link always has a full batch.
type flooded struct{ link }

func (flooded) Receive() ([]linklayer.Arrival, linklayer.PortLosses) {
	return slices.Repeat([]linklayer.Arrival{{Frame: payload}}, fullBatch), linklayer.PortLosses{}
}

func TestAFloodOfJunkRestsAWireButNeverARadio(t *testing.T) {
	for _, timed := range []bool{false, true} {
		r := newRig(t)
		r.verdict, r.timed = forward.Refused, timed
		r.loop.io.ports[1] = flooded{r.loop.io.ports[1]}
		r.readPort(1)
		if in := r.sources[pollPorts+1]; (in.resume != 0) == timed {
			t.Errorf("timed %v: resumes at %d after %d frames", timed, in.resume, r.frames)
		}
	}
}
