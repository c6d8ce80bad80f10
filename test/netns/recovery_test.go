package netns_test

import (
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestInterfaceIsUsedOnceItAppears(t *testing.T) {
	const warning = "waiting for an interface"
	m := wires(t, 2)
	a, b := m.node(1), m.node(2)
	a.ip("link delete to-n2")
	a.start()
	b.start()
	a.awaitLog(warning)
	if a.status().Interfaces[0].Up {
		t.Error("the status has a missing interface up")
	}
	cable(t, a.Node, b.Node)
	a.reaches(b)
	if count := strings.Count(a.Log(), "does not exist"); count != 1 {
		t.Errorf("the log says %d times that the interface is missing", count)
	}
}

func TestLinkReturnsAfterItsInterfaceChanges(t *testing.T) {
	m := wires(t, 2).form()
	a, b := m.node(1), m.node(2)
	a.reaches(b)

	t.Log("down and up")
	a.ip("link set to-n2 down")
	a.awaitNeighbors(0)
	a.ip("link set to-n2 up")
	a.reaches(b)

	t.Log("made again between two looks")
	a.ip("link delete to-n2")
	cable(t, a.Node, b.Node)
	a.reaches(b)

	t.Log("a smaller MTU")
	a.ip("link set to-n2 mtu 600")
	b.ip("link set to-n1 mtu 600")
	a.reaches(b)

	t.Log("another hardware address")
	a.ip("link set to-n2 address 02:00:00:00:77:01")
	a.reaches(b)
}

func TestRestartedNodeReplacesItsFormerSelf(t *testing.T) {
	m := wires(t, 3).form()
	first, last := m.node(1), m.node(3)
	for _, n := range []node{m.node(2), last} {
		first.reaches(last)
		n.kill()
		n.start()
		first.reaches(last)
		first.await("each node is listed once", func() bool { return len(ask[[]api.Node](first, "nodes")) == 3 })
	}
}

func TestTUNDeviceWorksAgainAfterDownAndUp(t *testing.T) {
	m := wires(t, 2)
	a, b := m.node(1), m.node(2)
	b.setConfig("announce = [\"10.78.0.0/24\"]\n" + b.config())
	m.form()
	routed := func() bool { return strings.Contains(a.network(), "10.78.0.0/24 dev mesh0") }
	a.await("the peer's network is routed", routed)
	a.ip("link set mesh0 down")
	a.ip("link set mesh0 up")
	a.await("the route is back", routed)
	a.reaches(b)
}

func TestDaemonFailsWhenItsTUNDeviceIsDeleted(t *testing.T) {
	n := wires(t, 2).node(1)
	n.start()
	n.ip("link delete mesh0")
	n.await("meshd ends", n.Process.Exited)
	if n.Process.Wait() == nil {
		t.Error("meshd reported success, so systemd would not restart it")
	}
	mentions(t, n.Log(), "TUN device was deleted")
	n.hasNoSocket()
}

func TestReloadOfABrokenConfigKeepsTheRunningOne(t *testing.T) {
	m := wires(t, 2).form()
	n := m.node(1)
	n.setConfig("colour = 3\n" + n.config())
	sandbox.Must(t, n.Process.Signal(syscall.SIGHUP))
	n.awaitLog(n.ConfigPath() + ":1: colour")
	n.reaches(m.node(2))
}
