// Package sandbox gives a test a network namespace of its own, for testing
// the code that talks to the kernel without touching the host's network.
package sandbox

import (
	"net"
	"runtime"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Enter moves the calling goroutine, and no other, into an empty network
// namespace that ends with it. It skips the test if that is not permitted.
func Enter(t testing.TB) {
	t.Helper()
	runtime.LockOSThread() // never unlocked, so the thread is not reused
	if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
		t.Skipf("needs root, to make a network namespace: %v", err)
	}
}

// Veth makes a pair of connected interfaces that are up.
func Veth(t testing.TB, a, b string) (*net.Interface, *net.Interface) {
	t.Helper()
	Must(t, netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: a, TxQLen: -1}, PeerName: b, PeerTxQLen: -1}))
	Must(t, netlink.LinkSetUp(Link(t, a)))
	Must(t, netlink.LinkSetUp(Link(t, b)))
	return running(t, a), running(t, b)
}

func running(t testing.TB, name string) *net.Interface {
	t.Helper()
	Eventually(t, name+" is running", func() bool { return Link(t, name).Attrs().OperState == netlink.OperUp })
	ifi, err := net.InterfaceByName(name)
	Must(t, err)
	return ifi
}

// Link returns an interface that must exist.
func Link(t testing.TB, name string) netlink.Link {
	t.Helper()
	link, err := netlink.LinkByName(name)
	Must(t, err)
	return link
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Readable reports whether fd becomes readable, or fails, within d.
func Readable(fd int, d time.Duration) bool {
	for {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN}}, int(d.Milliseconds()))
		if err != unix.EINTR {
			return n > 0
		}
	}
}

// Eventually ends the test unless ok comes true within 30 seconds.
func Eventually(t testing.TB, what string, ok func() bool) {
	t.Helper()
	deadline := time.Now().Add(30 * time.Second)
	for pause := time.Millisecond; !ok(); pause = min(2*pause, 100*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
		time.Sleep(pause)
	}
}
