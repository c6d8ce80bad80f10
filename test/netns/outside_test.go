package netns_test

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// server holds the addresses that the stand-in for the Internet answers on.
var server = []netip.Addr{netip.MustParseAddr("198.51.100.1"), netip.MustParseAddr("2001:db8::1")}

// host returns a machine that runs no meshd.
func (m *mesh) host() node {
	m.hosts++
	n := &lab.Node{Namespace: lab.Namespace(newPrefix(m.t) + "host"), Number: lab.MaxNodes - m.hosts}
	return node{m.t, &lab.Daemon{Node: createNodes(m.t, n)[0]}}
}

// internet returns a router that has the addresses of server.
func (m *mesh) internet() node {
	n := m.host()
	n.forwards()
	for _, addr := range server {
		n.ip("address add dev lo " + addr.String())
	}
	return n
}

// A line is a cable outside the mesh, from a machine to its router.
type line struct {
	client, router end
	// networks has the IPv4 and the IPv6 prefix.
	networks []netip.Prefix
}

type end struct {
	node
	device string
	addrs  []netip.Addr
}

// plug gives client its default routes through router.
func (m *mesh) plug(client, router node) line {
	m.t.Helper()
	m.lines++
	link := cable(m.t, client.Node, router.Node) // The configs are written, so meshd does not use it.
	l := line{client: end{node: client, device: link.DeviceA}, router: end{node: router, device: link.DeviceB}}
	for _, format := range []string{"172.16.%d.0/24", "fd16:%d::/64"} {
		network := netip.MustParsePrefix(fmt.Sprintf(format, m.lines))
		l.networks = append(l.networks, network)
		l.router.add(network.Addr().Next(), network.Bits())
		l.client.add(network.Addr().Next().Next(), network.Bits())
	}
	l.defaultRoutes("add")
	return l
}

func (e *end) add(addr netip.Addr, bits int) {
	e.addrs = append(e.addrs, addr)
	e.ip(fmt.Sprintf("address add %s/%d dev %s nodad", addr, bits, e.device))
}

// defaultRoutes takes "add" or "delete".
func (l line) defaultRoutes(verb string) {
	for _, addr := range l.router.addrs {
		l.client.ip(fmt.Sprintf("route %s default via %s", verb, addr))
	}
}

// masquerade hides all that the client forwards behind its own addresses, on
// ports that cannot be guessed, and lets in only replies.
func (l line) masquerade() {
	l.client.forwards()
	l.client.nft(fmt.Sprintf(`table inet nat {
		chain out { type nat hook postrouting priority 100; oifname %[1]q masquerade fully-random; }
		chain in { type filter hook forward priority 0; iifname %[1]q ct state new drop; }
	}`, l.client.device))
}

// jam makes the line lose everything while it keeps its carrier.
func (l line) jam() (mend func()) {
	l.router.nft(fmt.Sprintf("table inet jam { chain in { type filter hook prerouting priority 0; iifname %q drop; }; }", l.router.device))
	return func() { l.router.nft("delete table inet jam") }
}

func (n node) nft(script string) {
	n.t.Helper()
	n.run("nft", script).exits(exitDone)
}

func (n node) forwards() {
	n.t.Helper()
	for _, key := range []string{"ipv4/ip_forward", "ipv6/conf/all/forwarding"} {
		sandbox.Must(n.t, n.Node.Do(func() error { return os.WriteFile("/proc/sys/net/"+key, []byte("1"), 0) }))
	}
}

// seenAs sends a datagram to an address of another machine and one back, and
// returns the source that the first arrived with: not valid if either was lost.
func (n node) seenAs(to node, addr netip.Addr) netip.Addr {
	n.t.Helper()
	var near, far *net.UDPConn
	sandbox.Must(n.t, to.Node.Do(func() (err error) {
		far, err = net.ListenUDP("udp", &net.UDPAddr{IP: addr.AsSlice()})
		return err
	}))
	defer far.Close()
	if n.Node.Do(func() (err error) { near, err = net.DialUDP("udp", nil, far.LocalAddr().(*net.UDPAddr)); return err }) != nil {
		return netip.Addr{} // There is no route yet.
	}
	defer near.Close()
	deadline := time.Now().Add(500 * time.Millisecond)
	_, _ = near.SetDeadline(deadline), far.SetDeadline(deadline)
	message := []byte("hello")
	_, _ = near.Write(message) // A failure shows at the other end.
	_, from, err := far.ReadFromUDPAddrPort(message)
	if err == nil {
		_, _ = far.WriteToUDPAddrPort(message, from)
		_, err = near.Read(message)
	}
	if err != nil {
		return netip.Addr{}
	}
	return from.Addr().Unmap()
}

// leavesBy waits until n talks to the Internet over a line, in IPv4 and IPv6.
func (n node) leavesBy(uplink line) {
	n.t.Helper()
	for _, addr := range server {
		n.await(fmt.Sprintf("%s is reached by way of %s", addr, uplink.client.Node.Name()), func() bool {
			return slices.Contains(uplink.client.addrs, n.seenAs(uplink.router.node, addr))
		})
	}
}

// meshRoutes lists the destinations that meshd has put in a kernel table,
// less those of single nodes.
func (n node) meshRoutes(table string) (prefixes []string) {
	n.t.Helper()
	for _, family := range []struct{ flag, everything string }{{"-4", "0.0.0.0/0"}, {"-6", "::/0"}} {
		// A table that has never had a route is an error to ip, and empty to us.
		for route := range strings.Lines(n.run("ip", family.flag, "route", "show", "proto", "77", "table", table).stdout) {
			if to := strings.Replace(strings.Fields(route)[0], "default", family.everything, 1); strings.Contains(to, "/") {
				prefixes = append(prefixes, to)
			}
		}
	}
	slices.Sort(prefixes)
	return prefixes
}

func (n node) awaitMeshRoutes(table string, want ...string) {
	n.t.Helper()
	n.await(fmt.Sprintf("table %s has %v", table, want), func() bool { return slices.Equal(n.meshRoutes(table), want) })
}
