package tun_test

import (
	"errors"
	"net"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/test/netns/sandbox"
)

// congestionTo returns the congestion control of a connection to an address.
func congestionTo(t *testing.T, address string) string {
	t.Helper()
	ip := net.ParseIP(address)
	fd, err := unix.Socket(unix.AF_INET6, unix.SOCK_STREAM|unix.SOCK_NONBLOCK, 0)
	sandbox.Must(t, err)
	defer unix.Close(fd)
	if err := unix.Connect(fd, &unix.SockaddrInet6{Addr: [16]byte(ip), Port: 9}); !errors.Is(err, unix.EINPROGRESS) {
		t.Fatalf("connect to %s: %v", address, err)
	}
	name, err := unix.GetsockoptString(fd, unix.IPPROTO_TCP, unix.TCP_CONGESTION)
	sandbox.Must(t, err)
	return strings.TrimRight(name, "\x00")
}

func TestCongestionAppliesToAllRoutesOrNone(t *testing.T) {
	sandbox.Enter(t)
	d := create(t, "10.1.0.1/24 fd00::1/64")
	host := congestionTo(t, "10.1.0.2")
	if err := d.SetCongestion("nonesuch"); err == nil {
		t.Error("an unknown name was taken")
	}
	if got := congestionTo(t, "fd00::2"); got != host {
		t.Errorf("after a failure connections have %s, not %s", got, host)
	}
	sandbox.Must(t, d.SetCongestion("reno")) // which every kernel has
	sandbox.Must(t, d.SetRoutes(prefixes("192.0.2.0/24 fd01::/48")))
	for _, address := range []string{"10.1.0.2", "fd00::2", "192.0.2.1", "fd01::1"} {
		if got := congestionTo(t, address); got != "reno" {
			t.Errorf("a connection to %s has %s", address, got)
		}
	}
	sandbox.Must(t, d.SetRoutes(nil))
	wantRoutes(t, 77, "")
}
