package netns_test

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestWhatAnotherProgramRemovesComesBack(t *testing.T) {
	for _, congestion := range []string{"host", "reno"} { // with the kernel's routes to the networks, and with meshd's
		t.Run(congestion, func(t *testing.T) {
			m := wires(t, 2)
			n, peer := m.node(1), m.node(2)
			n.addKeys(fmt.Sprintf("congestion_control = %q", congestion))
			peer.addKeys("announce = ['10.78.0.0/24', 'fd78::/64']")
			m.form()
			n.awaitNetwork("10.78.0.0/24", true)
			n.awaitNetwork("fd78::/64", true)
			before := sortedLines(n.network())
			for _, command := range []string{
				"route delete 10.78.0.0/24", "route delete fd78::/64", "route delete 10.77.0.0/24", "route delete fd77::/64",
				"address delete 10.77.0.1/24 dev mesh0", "address delete fd77::1/64 dev mesh0",
			} {
				n.ip(command)
				n.await("it has undone "+command, func() bool { return slices.Equal(sortedLines(n.network()), before) })
			}
			n.ip("link set mesh0 mtu 9000")
			n.await("the MTU is back", func() bool { return strings.Contains(n.ip("link show mesh0"), fmt.Sprint("mtu ", meshMTU)) })
			n.reaches(peer)
		})
	}
}

func TestRoutesAreRestoredAfterNetlinkOverruns(t *testing.T) {
	m := wires(t, 2)
	n, peer := m.node(1), m.node(2)
	peer.addKeys("announce = ['10.78.0.0/24']")
	n.start()
	peer.start()
	n.awaitNetwork("10.78.0.0/24", true)
	var news strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&news, "link set lo mtu %d\n", 2000+i)
	}
	batch := n.ConfigPath() + ".batch"
	sandbox.Must(t, os.WriteFile(batch, []byte(news.String()+"route delete 10.78.0.0/24\n"), 0o600))
	sandbox.Must(t, n.Process.Signal(syscall.SIGSTOP))
	overrun := n.run("ip", "-batch", batch)
	sandbox.Must(t, n.Process.Signal(syscall.SIGCONT))
	overrun.exits(exitDone)
	n.awaitNetwork("10.78.0.0/24", true)

	n.ip("link set mesh0 down")
	n.ip("link set mesh0 up")
	n.awaitNetwork("10.78.0.0/24", true)
	n.reaches(peer)
}

func TestInterfaceThatJoinsABridgeIsNamed(t *testing.T) {
	m := wires(t, 2).form()
	n := m.node(1)
	n.ip("link add lan up type bridge")
	n.ip("link set to-n2 master lan")
	n.awaitLog("port of the bridge lan")
	n.ip("link set to-n2 nomaster")
	n.reaches(m.node(2))
}

func TestInterfacesThatShareAnAddressBothWork(t *testing.T) {
	m := wires(t, 3)
	for _, device := range []string{"to-n1", "to-n3"} {
		m.node(2).ip("link set " + device + " address 02:00:00:00:77:02")
	}
	m.form()
	m.node(1).reaches(m.node(3))
	m.node(3).transfersTo(m.node(1))
}

func TestInterfacesThatShareAnAddressAndANeighbourBothWork(t *testing.T) {
	m := wires(t, 2)
	a, b := m.node(1), m.node(2)
	a.ip("link add spare type veth peer name spare netns " + string(b.Node.Namespace))
	for _, n := range []node{a, b} {
		n.ip("link set spare up")
		n.addTable("[[interface]]\nname = 'spare'")
	}
	devices := []string{"to-n2", "spare"}
	for _, device := range devices {
		a.ip("link set " + device + " address 02:00:00:00:77:01")
	}
	a.start()
	b.start()
	for _, device := range devices {
		a.awaitNeighbors(2)
		b.awaitNeighbors(2)
		a.ip("link set " + device + " down")
		b.awaitNeighbors(1)
		b.reaches(a)
		a.ip("link set " + device + " up")
	}
}
