package tun_test

import (
	"fmt"
	"log"
	"net"
	"net/netip"

	"golang.org/x/sys/unix"

	"github.com/meshd/meshd/pkg/tun"
)

// This routes a network into a new device, and reads what the host sends there.
// It needs CAP_NET_ADMIN.
func Example() {
	device, err := tun.Create(tun.Config{Name: "example0", MTU: 1400, Addresses: []netip.Prefix{netip.MustParsePrefix("10.77.0.1/24")}})
	check(err)
	defer device.Close()
	check(device.SetRoutes([]netip.Prefix{netip.MustParsePrefix("192.0.2.0/24")}))

	conn, err := net.Dial("udp", "192.0.2.7:5004")
	check(err)
	defer conn.Close()
	_, err = conn.Write([]byte("hello"))
	check(err)

	for {
		if _, err := unix.Poll([]unix.PollFd{{Fd: int32(device.FD()), Events: unix.POLLIN}}, -1); err != unix.EINTR {
			check(err)
		}
		packets, _, err := device.Read()
		check(err)
		for _, p := range packets {
			if p[0]>>4 == 4 && p[9] == unix.IPPROTO_UDP {
				fmt.Printf("%s to %v\n", p[28:], net.IP(p[16:20]))
				return
			}
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
