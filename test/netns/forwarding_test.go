package netns_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestChainOfWiresCarriesIP(t *testing.T) {
	m := wires(t, 4).form()
	m.node(1).reaches(m.node(4))
	m.node(1).transfersTo(m.node(4))
	m.node(4).transfersTo(m.node(1))
}

func TestChainOfRadiosCarriesIP(t *testing.T) {
	m := radios(t, 4).form()
	m.node(1).reaches(m.node(4))
	m.node(1).transfersTo(m.node(4))
}

func TestNodeJoinsARadioToAWire(t *testing.T) {
	air := radioLine(t, 2)
	wired := createNodes(t, &lab.Node{Namespace: lab.Namespace(newPrefix(t) + "3"), Number: 3})[0]
	wire := cable(t, air.Nodes[1], wired)
	m := newMesh(t, append(air.Nodes, wired), append(air.Links, wire)).form()

	var got []string
	for _, n := range m.node(2).neighbors() {
		got = append(got, n.Name+" "+n.Interface+" "+n.Access)
	}
	if want := []string{"n1 wlan0 tdma", "n3 to-n3 wire"}; !slices.Equal(got, want) {
		t.Errorf("neighbours %q, want %q", got, want)
	}
	m.node(1).reaches(m.node(3))
	m.node(3).transfersTo(m.node(1))
	m.awaitFlow(m.node(3).reserveCall(m.node(1), "--both-ways"))
	m.node(3).calls(m.node(1))
	m.node(1).calls(m.node(3))
}

func TestFullSizePacketsCrossLinksOfAnyMTU(t *testing.T) {
	m := wires(t, 4)
	for i, mtu := range []string{"9000", "576", "1400"} {
		m.node(i + 1).ip("link set " + m.links[i].DeviceA + " mtu " + mtu)
		m.node(i + 2).ip("link set " + m.links[i].DeviceB + " mtu " + mtu)
	}
	m.form()
	m.node(1).reaches(m.node(4))
	m.node(1).transfersTo(m.node(4))
}

func TestAnnouncedNetworkIsRoutedWhileItsNodeRuns(t *testing.T) {
	m := wires(t, 3)
	near, far := m.node(1), m.node(3)
	far.setConfig("announce = [\"10.78.0.0/24\", \"fd78::/64\"]\n" + far.config())
	behind := []string{"10.78.0.1", "fd78::1"}
	for _, addr := range behind {
		far.ip("address add dev lo " + addr)
	}
	m.form()
	for _, addr := range behind {
		near.await(addr+" answers", func() bool { return near.ping(netip.MustParseAddr(addr), smallPacket) })
	}
	sandbox.Must(t, far.Process.Stop())
	near.await("the routes are gone", func() bool {
		routes := near.network()
		return !strings.Contains(routes, "10.78.0.0/24") && !strings.Contains(routes, "fd78::/64")
	})
}
