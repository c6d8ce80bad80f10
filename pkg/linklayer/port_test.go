package linklayer_test

import (
	"bytes"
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

func openPortEnd(t *testing.T, ifi *net.Interface) portEnd {
	t.Helper()
	p, err := linklayer.OpenPort(ifi)
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return portEnd{p, linklayer.Addr(ifi.HardwareAddr)}
}

func portPair(t *testing.T) (a, b portEnd) {
	t.Helper()
	sandbox.Enter(t)
	ia, ib := sandbox.Veth(t, "a", "b")
	return openPortEnd(t, ia), openPortEnd(t, ib)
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
	a, b := portPair(t)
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
}

func TestPortIgnoresFramesForOthers(t *testing.T) {
	a, b := portPair(t)
	a.Queue(linklayer.Addr{2, 0, 0, 0, 0, 9}, []byte("theirs"))
	a.Queue(b.addr, []byte("ours"))
	a.Flush()
	if got := b.await(t, 1); len(got) != 1 || string(got[0].Frame) != "ours" {
		t.Errorf("got %q", got)
	}
}

func TestPortIgnoresFramesForADeviceStackedOnItsOwn(t *testing.T) {
	a, b := portPair(t)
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
}

func TestPortSurvivesDownButNotDeletion(t *testing.T) {
	a, b := portPair(t)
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
	sandbox.Must(t, netlink.LinkDel(sandbox.Link(t, "a")))
	if a.Attached() {
		t.Error("attached to a deleted interface")
	}
}

func TestPortCountsWhatItLoses(t *testing.T) {
	sandbox.Enter(t)
	ia, ib := sandbox.Veth(t, "a", "b")
	ib.MTU = 1000
	a, b := openPortEnd(t, ia), openPortEnd(t, ib)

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
}

func TestPortDoesNotAllocate(t *testing.T) {
	a, b := portPair(t)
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
}

func TestPortNeedsEthernet(t *testing.T) {
	if _, err := linklayer.OpenPort(&net.Interface{Index: 1, Name: "tun0", MTU: 1500}); err == nil {
		t.Error("opened an interface without an Ethernet address")
	}
}
