package linklayer_test

import (
	"bytes"
	"encoding/binary"
	"net"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/test/netns/sandbox"
)

type portEnd struct {
	*linklayer.Port
	addr linklayer.Addr
}

type opener func(*net.Interface) (*linklayer.Port, error)

func onBothKinds(t *testing.T, test func(*testing.T, opener)) {
	t.Run("batches", func(t *testing.T) { test(t, linklayer.OpenPort) })
	t.Run("rings", func(t *testing.T) { test(t, linklayer.OpenRingPort) })
}

func openPortEnd(t *testing.T, open opener, ifi *net.Interface) portEnd {
	t.Helper()
	p, err := open(ifi)
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return portEnd{p, linklayer.Addr(ifi.HardwareAddr)}
}

func portPair(t *testing.T, open opener) (a, b portEnd) {
	t.Helper()
	sandbox.Enter(t)
	ia, ib := sandbox.Veth(t, "a", "b")
	return openPortEnd(t, open, ia), openPortEnd(t, open, ib)
}

func (p portEnd) await(t *testing.T, n int) []linklayer.Arrival {
	t.Helper()
	var all []linklayer.Arrival
	for len(all) < n {
		if !sandbox.Readable(p.FD(), 5*time.Second) {
			t.Fatalf("got %d of %d frames", len(all), n)
		}
		batch, _ := p.Receive()
		for _, a := range batch {
			all = append(all, linklayer.Arrival{From: a.From, Frame: bytes.Clone(a.Frame)})
		}
	}
	return all
}

func TestPortCarriesSeveralBatchesInOrder(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		a, b := portPair(t, open)
		const n = 200
		frame := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 1500-7*i) }
		for i := range n {
			a.Queue([]linklayer.Addr{b.addr, linklayer.Broadcast}[i%2], frame(i))
		}
		if failed := a.Flush(); failed != 0 {
			t.Fatalf("%d frames failed", failed)
		}
		for i, got := range b.await(t, n) {
			if got.From != a.addr || !bytes.Equal(got.Frame, frame(i)) {
				t.Fatalf("frame %d: %d bytes from %v", i, len(got.Frame), got.From)
			}
		}
		if own, _ := a.Receive(); len(own) != 0 {
			t.Errorf("the sender heard %d of its own frames", len(own))
		}
	})
}

func TestPortIgnoresFramesForOthers(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		a, b := portPair(t, open)
		a.Queue(linklayer.Addr{2, 0, 0, 0, 0, 9}, []byte("theirs"))
		a.Queue(b.addr, []byte("ours"))
		a.Flush()
		if got := b.await(t, 1); len(got) != 1 || string(got[0].Frame) != "ours" {
			t.Errorf("got %q", got)
		}
	})
}

func TestPortIgnoresFramesForADeviceStackedOnItsOwn(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		a, b := portPair(t, open)
		upper := linklayer.Addr{2, 0, 0, 0, 0, 9}
		attrs := netlink.LinkAttrs{Name: "upper", ParentIndex: sandbox.Link(t, "b").Attrs().Index, HardwareAddr: upper[:], Flags: net.FlagUp}
		if err := netlink.LinkAdd(&netlink.Macvlan{LinkAttrs: attrs}); err != nil {
			t.Skipf("needs macvlan: %v", err)
		}
		a.Queue(upper, []byte("theirs"))
		a.Queue(b.addr, []byte("ours"))
		a.Flush()
		if got := b.await(t, 1); len(got) != 1 || string(got[0].Frame) != "ours" {
			t.Errorf("got %q", got)
		}
	})
}

func TestPortSurvivesDownButNotDeletion(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		a, b := portPair(t, open)
		sandbox.Must(t, netlink.LinkSetDown(sandbox.Link(t, "a")))
		a.Queue(b.addr, []byte("one"))
		a.Queue(b.addr, []byte("two"))
		if failed := a.Flush(); failed != 2 {
			t.Errorf("%d frames failed on an interface that is down, want 2", failed)
		}
		a.Receive()
		if sandbox.Readable(a.FD(), 0) {
			t.Error("the error stays after Receive, so a poll loop would spin")
		}

		sandbox.Must(t, netlink.LinkSetUp(sandbox.Link(t, "a")))
		sandbox.Eventually(t, "frames arrive again", func() bool {
			b.Queue(a.addr, []byte("back"))
			b.Flush()
			got, _ := a.Receive()
			return len(got) > 0
		})
		if !a.Attached() {
			t.Error("not attached after down and up")
		}
		sandbox.Eventually(t, "frames leave again", func() bool {
			a.Queue(b.addr, []byte("three"))
			return a.Flush() == 0
		})
		if got := b.await(t, 1); len(got) != 1 || string(got[0].Frame) != "three" {
			t.Errorf("after the outage came %q", got)
		}
		sandbox.Must(t, netlink.LinkDel(sandbox.Link(t, "a")))
		if a.Attached() {
			t.Error("attached to a deleted interface")
		}
	})
}

func TestPortCountsWhatItLoses(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		sandbox.Enter(t)
		ia, ib := sandbox.Veth(t, "a", "b")
		ib.MTU = 1000
		a, b := openPortEnd(t, open, ia), openPortEnd(t, open, ib)

		const flood = 10000
		a.Queue(b.addr, make([]byte, 1501))
		a.Queue(b.addr, make([]byte, 1001))
		for range flood {
			a.Queue(b.addr, make([]byte, 1000))
		}
		if failed := a.Flush(); failed != 1 {
			t.Errorf("%d frames failed, want the one above the MTU", failed)
		}
		var received, oversize, overrun int
		sandbox.Eventually(t, "every frame is accounted for", func() bool {
			for sandbox.Readable(b.FD(), 0) {
				got, lost := b.Receive()
				received, oversize, overrun = received+len(got), oversize+lost.Oversize, overrun+lost.Overrun
			}
			return received+overrun == flood
		})
		if oversize != 1 || overrun == 0 {
			t.Errorf("oversize %d, overrun %d; want 1 and some", oversize, overrun)
		}
	})
}

func TestPortDoesNotAllocate(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		a, b := portPair(t, open)
		const batch = 60
		frame := make([]byte, 1400)
		allocs := testing.AllocsPerRun(100, func() {
			for range batch {
				a.Queue(b.addr, frame)
			}
			a.Flush()
			for received := 0; received < batch; {
				if !sandbox.Readable(b.FD(), 5*time.Second) {
					t.Fatalf("got %d of %d frames", received, batch)
				}
				got, _ := b.Receive()
				received += len(got)
			}
		})
		if allocs != 0 {
			t.Errorf("%v allocations a round", allocs)
		}
	})
}

func TestPortNeedsEthernet(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		if _, err := open(&net.Interface{Index: 1, Name: "tun0", MTU: 1500}); err == nil {
			t.Error("opened an interface without an Ethernet address")
		}
	})
}

func TestPortSendsTheFramesBehindOneThatIsRefused(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		sandbox.Enter(t)
		ia, ib := sandbox.Veth(t, "a", "b")
		sandbox.Must(t, netlink.LinkSetMTU(sandbox.Link(t, "b"), 1000))
		a, b := openPortEnd(t, open, ia), openPortEnd(t, open, ib)
		const rounds = 30 // several times round a ring
		for round := range rounds {
			for i, size := range []int{1400, 100, 1400, 1400, 100, 1400} { // a veth answers ENOBUFS to the long ones
				a.Queue(b.addr, bytes.Repeat([]byte{byte(i)}, size))
			}
			if failed := a.Flush(); failed != 4 {
				t.Fatalf("round %d: %d frames failed, want 4", round, failed)
			}
			if got := b.await(t, 2); len(got) != 2 || got[0].Frame[0] != 1 || got[1].Frame[0] != 4 {
				t.Fatalf("round %d: got %v", round, got)
			}
		}
	})
}

func TestPortKeepsTheOrderWhileTheDriverHoldsManyFrames(t *testing.T) {
	onBothKinds(t, func(t *testing.T, open opener) {
		a, b := portPair(t, open)
		attrs := netlink.QdiscAttrs{LinkIndex: sandbox.Link(t, "a").Attrs().Index, Parent: netlink.HANDLE_ROOT}
		const bytesPerSecond, n = 2_000_000, 400
		if err := netlink.QdiscAdd(&netlink.Tbf{QdiscAttrs: attrs, Rate: bytesPerSecond, Limit: 1 << 20, Buffer: netlink.Xmittime(bytesPerSecond, 3000)}); err != nil {
			t.Skipf("needs tbf: %v", err)
		}
		for i := range n {
			a.Queue(b.addr, binary.BigEndian.AppendUint16(make([]byte, 500), uint16(i)))
		}
		if failed := a.Flush(); failed != 0 {
			t.Fatalf("%d frames failed", failed)
		}
		for i, got := range b.await(t, n) {
			if number := binary.BigEndian.Uint16(got.Frame[500:]); int(number) != i {
				t.Fatalf("frame %d came in place %d", number, i)
			}
		}
	})
}
