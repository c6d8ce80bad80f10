package netns_test

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

const tunnelPort = 7447

// tunnel makes n call listener at an address.
func (n node) tunnel(listener node, addr netip.Addr) {
	listener.addTable(fmt.Sprintf("[[tunnel]]\nname = 'valley'\nlisten = %d", tunnelPort))
	n.addTable(fmt.Sprintf("[[tunnel]]\nname = 'hill'\npeer = '%s'", netip.AddrPortFrom(addr, tunnelPort)))
}

// strangers returns nodes that have no links.
func strangers(t *testing.T, count int) *mesh {
	t.Parallel()
	return newMesh(t, createNodes(t, lab.NodesOf(newPrefix(t), count)...), nil)
}

// The first three nodes hear each other in a line, and so do the last two:
//
//	laptop - n1 ~ n2 ~ n3        n4 ~ n5
//	              |    |         |    |
//	             NAT --+ Internet +---+
func TestIslandsShareATunnelALANAndTwoGateways(t *testing.T) {
	air := radioNetwork(t, "0,0 100,0 200,0 5000,0 5100,0")
	m := newMesh(t, air.Nodes, append(air.Links, lab.Link{A: air.Nodes[1], B: air.Nodes[3]}))
	home, caller, near, listener, far := m.node(1), m.node(2), m.node(3), m.node(4), m.node(5)
	internet, nat, laptop := m.internet(), m.host(), m.host()

	m.plug(caller, nat)
	natLine := m.plug(nat, internet)
	natLine.masquerade()
	caller.tunnel(listener, m.plug(listener, internet).client.addrs[0])

	lan := m.plug(laptop, home)
	home.forwards()
	home.addKeys(fmt.Sprintf("announce = ['%s', '%s']", lan.networks[0], lan.networks[1]))

	nearLine, farLine := m.plug(near, internet), m.plug(far, internet)
	for _, uplink := range []line{nearLine, farLine} {
		uplink.masquerade()
		uplink.client.addKeys(fmt.Sprintf("%s\ngateway_check = '%s'", offerGateway, server[0]))
	}
	m.form()

	home.reaches(far)
	far.transfersTo(home)
	for _, addr := range lan.client.addrs {
		far.await("the laptop answers", func() bool { return far.ping(addr, meshMTU) })
	}
	laptop.leavesBy(nearLine)
	caller.leavesBy(natLine) // Its own uplink beats the mesh's gateways.

	mend := nearLine.jam()
	laptop.leavesBy(farLine)
	near.awaitLog("has not answered pings")
	mend()
	laptop.leavesBy(nearLine)
	near.kill()
	laptop.leavesBy(farLine)
}

func TestTunnelNeverRunsThroughTheMesh(t *testing.T) {
	for family, name := range []string{"IPv4", "IPv6"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes := createNodes(t, lab.NodesOf(newPrefix(t), 3)...)
			m := newMesh(t, nodes, []lab.Link{cable(t, nodes[0], nodes[1]), {A: nodes[0], B: nodes[2]}})
			caller, gateway, listener, internet := m.node(1), m.node(2), m.node(3), m.internet()
			own, shared := m.plug(caller, internet), m.plug(gateway, internet)
			shared.masquerade()
			gateway.addKeys(offerGateway)
			caller.tunnel(listener, m.plug(listener, internet).client.addrs[family])
			m.form()
			gateway.transfersTo(listener)

			own.defaultRoutes("delete")
			caller.leavesBy(shared)
			caller.awaitLog("no route outside the mesh")
			caller.awaitNeighbors(1)
			listener.awaitNeighbors(0)

			own.defaultRoutes("add")
			gateway.reaches(listener)
		})
	}
}

// Each end announces the network that it is called on, so the other's best
// route to it leads into the mesh.
func TestTunnelLastsWhenItsEndsAnnounceTheirOwnNetworks(t *testing.T) {
	for family, name := range []string{"IPv4", "IPv6"} {
		t.Run(name, func(t *testing.T) {
			m := strangers(t, 2)
			caller, listener, internet := m.node(1), m.node(2), m.internet()
			home, hill := m.plug(caller, internet), m.plug(listener, internet)
			caller.addKeys(fmt.Sprintf("announce = ['%s']", home.networks[family]))
			listener.addKeys(fmt.Sprintf("announce = ['%s']", hill.networks[family]))
			caller.tunnel(listener, hill.client.addrs[family])
			m.form()
			caller.awaitMeshRoutes("main", hill.networks[family].String())
			listener.awaitMeshRoutes("main", home.networks[family].String())
			caller.reaches(listener)
			caller.calls(listener)
			listener.calls(caller)
		})
	}
}

func TestTunnelDropsDatagramsThatComeThroughTheMesh(t *testing.T) {
	m := wires(t, 2)
	caller, listener := m.node(1), m.node(2)
	listener.addTable(fmt.Sprintf("[[tunnel]]\nname = 'valley'\nlisten = %d", tunnelPort))
	m.form()
	caller.reaches(listener)
	sandbox.Must(t, caller.Node.Do(func() error {
		conn, err := net.Dial("udp", netip.AddrPortFrom(listener.Node.Addr(), tunnelPort).String())
		if err != nil {
			return err
		}
		defer conn.Close()
		_, err = conn.Write([]byte("hello"))
		return err
	}))
	listener.await("the datagram is counted", func() bool { return listener.status().Drops["tunnel_loop"] == 1 })
}

func TestTunnelFollowsItsCallerAndOutlivesItsListener(t *testing.T) {
	m := strangers(t, 2)
	caller, listener := m.node(1), m.node(2)
	l := m.plug(caller, listener)
	caller.tunnel(listener, l.router.addrs[0])
	m.form()
	caller.reaches(listener)
	lists(caller, "neighbors", func(e api.Neighbor) string { return e.Name + " " + e.Interface }, "n2 hill")

	caller.ip("-4 address flush dev " + l.client.device)
	caller.ip(fmt.Sprintf("address add %s/24 dev %s", l.client.addrs[0].Next(), l.client.device))
	listener.reaches(caller)

	listener.kill()
	listener.start()
	listener.reaches(caller)
}

func TestTunnelRefusesACallerWithAnotherKey(t *testing.T) {
	m := strangers(t, 2)
	caller, listener := m.node(1), m.node(2)
	caller.tunnel(listener, m.plug(caller, listener).router.addrs[0])
	listener.start()
	cfg, err := config.Load(caller.ConfigPath())
	sandbox.Must(t, err)
	sandbox.Must(t, os.WriteFile(cfg.KeyFile, []byte(config.GenerateKey()), 0o600))
	caller.start()
	listener.await("it has refused some frames", func() bool { return listener.status().Drops["bad_key"] >= 3 })
	if got := caller.status().Drops["bad_key"]; got > 0 || len(listener.neighbors()) > 0 {
		t.Errorf("the caller got %d answers, and the listener has the neighbours %v", got, listener.neighbors())
	}
}

func TestTunnelWhosePortIsTakenStopsTheStart(t *testing.T) {
	n := strangers(t, 1).node(1)
	n.addTable(fmt.Sprintf("[[tunnel]]\nname = 'valley'\nlisten = %d", tunnelPort))
	var other net.PacketConn
	sandbox.Must(t, n.Node.Do(func() (err error) {
		other, err = net.ListenUDP("udp", &net.UDPAddr{Port: tunnelPort})
		return err
	}))
	defer other.Close()
	before := n.network()
	n.run(programs.Meshd, "--config", n.ConfigPath()).exits(exitFailed).complains("valley", "7447", "in use")
	if after := n.network(); after != before {
		t.Errorf("left behind:\n%s", after)
	}
}
