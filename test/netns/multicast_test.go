package netns_test

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/test/netns/sandbox"
)

const groupPort = 5002

func udpTo(addr netip.Addr) (network string, to *net.UDPAddr) {
	if network = "udp6"; addr.Is4() {
		network = "udp4"
	}
	return network, net.UDPAddrFromAddrPort(netip.AddrPortFrom(addr, groupPort))
}

// socket returns what open makes in the namespace, and closes it when the test ends.
func (n node) socket(open func(mesh0 *net.Interface) (*net.UDPConn, error)) (conn *net.UDPConn) {
	n.t.Helper()
	sandbox.Must(n.t, n.Node.Do(func() error {
		mesh0, err := net.InterfaceByName("mesh0")
		if err == nil {
			conn, err = open(mesh0)
		}
		return err
	}))
	n.t.Cleanup(func() { _ = conn.Close() })
	return conn
}

// join listens to a group or a broadcast address, for one source or, if that is zero, for any.
func (n node) join(group, source netip.Addr) *net.UDPConn {
	n.t.Helper()
	network, addr := udpTo(group)
	return n.socket(func(mesh0 *net.Interface) (*net.UDPConn, error) {
		if group.IsMulticast() && !source.IsValid() {
			return net.ListenMulticastUDP(network, mesh0, addr)
		}
		conn, err := net.ListenUDP(network, addr)
		switch from := (&net.UDPAddr{IP: source.AsSlice()}); {
		case err != nil:
		case source.Is4():
			err = ipv4.NewPacketConn(conn).JoinSourceSpecificGroup(mesh0, addr, from)
		case source.Is6():
			err = ipv6.NewPacketConn(conn).JoinSourceSpecificGroup(mesh0, addr, from)
		}
		return conn, err
	})
}

// isHeard sends to a group, with the default TTL of 1, until a packet reaches a socket.
// The packet is longer than the MTU.
func (n node) isHeard(group netip.Addr, at *net.UDPConn) {
	n.t.Helper()
	network, to := udpTo(group)
	conn := n.socket(func(mesh0 *net.Interface) (*net.UDPConn, error) {
		if group.Is4() {
			return net.ListenUDP(network, &net.UDPAddr{IP: n.Node.Addr().AsSlice()})
		}
		conn, err := net.ListenUDP(network, nil)
		if err != nil {
			return nil, err
		}
		return conn, ipv6.NewPacketConn(conn).SetMulticastInterface(mesh0)
	})
	want, got := fmt.Appendf(make([]byte, 1500), "to %s", group), make([]byte, 2000)
	n.await("its packet for "+group.String()+" arrives", func() bool {
		_, err := conn.WriteToUDP(want, to)
		sandbox.Must(n.t, err)
		sandbox.Must(n.t, at.SetReadDeadline(time.Now().Add(100*time.Millisecond)))
		size, _ := at.Read(got)
		return bytes.Equal(got[:size], want)
	})
}

func (n node) awaitMembers(group netip.Addr, want ...string) {
	n.t.Helper()
	n.await(fmt.Sprintf("%s has the members %v", group, want), func() bool {
		var names []string
		for _, g := range ask[[]api.Group](n, "groups") {
			for _, m := range g.Members {
				if g.Address == group {
					names = append(names, m.Name)
				}
			}
		}
		return slices.Equal(names, want)
	})
}

func (n node) sysctl(name, value string) {
	n.t.Helper()
	sandbox.Must(n.t, n.Node.Do(func() error { return os.WriteFile("/proc/sys/net/"+name, []byte(value), 0) }))
}

func TestSocketsJoinAndLeaveGroups(t *testing.T) {
	for name, c := range map[string]struct {
		group, source, setting, value string
	}{
		"IGMPv3":        {"239.1.2.3", "", "ipv4/conf/all/rp_filter", "1"},
		"IGMPv3 source": {"232.1.2.3", "10.77.0.1", "ipv4/conf/all/rp_filter", "1"},
		"IGMPv2":        {"239.1.2.3", "", "ipv4/conf/all/force_igmp_version", "2"},
		"MLDv2":         {"ff02::123", "", "ipv6/conf/all/forwarding", "1"},
		"MLDv2 source":  {"ff35::123", "fd77::1", "ipv6/conf/all/forwarding", "0"},
		"MLDv1":         {"ff05::123", "", "ipv6/conf/all/force_mld_version", "1"},
	} {
		t.Run(name, func(t *testing.T) {
			m := wires(t, 3)
			sender, member := m.node(1), m.node(3)
			member.sysctl(c.setting, c.value)
			m.form()
			group := netip.MustParseAddr(c.group)
			source, _ := netip.ParseAddr(c.source)
			conn := member.join(group, source)
			sender.isHeard(group, conn)
			mentions(t, sender.meshctl("groups").exits(exitDone).stdout, c.group, c.source, "n1 > n2 > n3")
			sandbox.Must(t, conn.Close())
			sender.awaitMembers(group)
		})
	}
}

// When both sockets close at once, as at a program's exit, Linux reports only that it blocks the source.
func TestLeaveThatTheKernelDoesNotReport(t *testing.T) {
	for first, source := range map[string]string{"239.1.1.1": "10.77.0.1", "ff05::1:1": "fd77::1"} {
		t.Run(first, func(t *testing.T) {
			m := wires(t, 2).form()
			sender, member, group := m.node(1), m.node(2), netip.MustParseAddr(first)
			member.join(group.Next(), netip.Addr{}) // so that a query has an answer
			fromAny, fromOne := member.join(group, netip.Addr{}), member.join(group, netip.MustParseAddr(source))
			sender.awaitMembers(group, "n2")
			sandbox.Must(t, errors.Join(fromAny.Close(), fromOne.Close()))
			sender.awaitMembers(group)
		})
	}
}

func TestBroadcastsReachAllNodes(t *testing.T) {
	m := wires(t, 3).form()
	for _, text := range []string{"255.255.255.255", "10.77.0.255", "224.0.0.1", "ff02::1"} {
		addr := netip.MustParseAddr(text)
		conn := m.node(3).join(addr, netip.Addr{})
		m.node(1).isHeard(addr, conn)
		sandbox.Must(t, conn.Close())
	}
}

func TestRestartForgetsTheGroupsOfTheOldDevice(t *testing.T) {
	m := wires(t, 2).form()
	sender, member := m.node(1), m.node(2)
	before, after := netip.MustParseAddr("239.0.0.1"), netip.MustParseAddr("239.0.0.2")
	member.join(before, netip.Addr{})
	sender.awaitMembers(before, "n2")
	member.kill()
	member.start()
	sender.isHeard(after, member.join(after, netip.Addr{}))
	sender.awaitMembers(before)
}

func TestQueryFindsAJoinThatWasRefused(t *testing.T) {
	for _, first := range []string{"239.1.1.1", "ff05::1:1"} {
		t.Run(first, func(t *testing.T) {
			m := wires(t, 2).form()
			member, group := m.node(2), netip.MustParseAddr(first)
			var conn *net.UDPConn
			for range nodestate.MaxGroups {
				conn, group = member.join(group, netip.Addr{}), group.Next()
			}
			member.awaitMembers(group.Prev(), "n2")
			member.join(group, netip.Addr{})
			// After its second report the kernel is silent until it is asked.
			member.await("the join is refused twice", func() bool { return member.status().Drops["too_many_groups"] >= 2 })
			sandbox.Must(t, conn.Close())
			m.node(1).awaitMembers(group, "n2")
		})
	}
}

func TestIPv6GroupsLeaveAnInterfaceThatServesOnlyTheMesh(t *testing.T) {
	m := wires(t, 2)
	bare, onLAN := m.node(1), m.node(2)
	onLAN.ip("address add 192.0.2.2/24 dev to-n1")
	for n, device := range map[node]string{bare: "to-n2", onLAN: "to-n1"} {
		n.await("the kernel routes groups by "+device, func() bool {
			return strings.Contains(n.ip("-6 route show table local"), "ff00::/8 dev "+device)
		})
	}
	m.form()
	mentions(t, bare.ip("route get ff05::123"), "mesh0")
	mentions(t, onLAN.ip("route get ff05::123"), "to-n1")
}

func TestHostKeepsItsOwnWayForMulticast(t *testing.T) {
	m := wires(t, 2)
	modest, claiming := m.node(1), m.node(2)
	claiming.addKeys("multicast_route = true")
	claiming.ip("route add default dev to-n1")
	m.form()
	mentions(t, modest.ip("route get 239.1.2.3"), "mesh0")
	modest.ip("route add default dev to-n2")
	mentions(t, modest.ip("route get 239.1.2.3"), "to-n2")
	mentions(t, claiming.ip("route get 239.1.2.3"), "mesh0")
	mentions(t, claiming.ip("route get ff05::123"), "mesh0")
	mentions(t, claiming.ip("route get ff05::123 oif to-n1"), "to-n1")
	modest.kill()
	modest.start()
	modest.awaitLog("multicast_route")
}
