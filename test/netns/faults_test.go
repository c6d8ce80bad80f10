package netns_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func TestIdleLinkThatHalfWorksIsDropped(t *testing.T) {
	for name, match := range map[string]string{"one way": "", "broadcasts only": "ether daddr != ff:ff:ff:ff:ff:ff"} {
		t.Run(name, func(t *testing.T) {
			m := wires(t, 2).form()
			a, b := m.node(1), m.node(2)
			a.run("nft", `table netdev fault { chain in { type filter hook ingress device "to-n2" priority 0; `+match+" drop; }; }").exits(exitDone)
			a.awaitNeighbors(0)
			b.awaitNeighbors(0)
			a.run("nft", "delete table netdev fault").exits(exitDone)
			a.reaches(b)
		})
	}
}

func TestLossOfUnicastAloneShowsInTheDelivery(t *testing.T) {
	m := wires(t, 2).form()
	a, b := m.node(1), m.node(2)
	a.reserveCall(b, "--both-ways")
	a.nft(`table netdev fault { chain in { type filter hook ingress device "to-n2" priority 0; ether daddr != ff:ff:ff:ff:ff:ff numgen random mod 10 < 3 drop; }; }`)
	for _, n := range []node{a, b} {
		n.await("the delivery has fallen", func() bool {
			links := n.neighbors()
			return len(links) == 1 && links[0].Delivery < 1
		})
	}
}

func TestNodesWithOneAddressAndNameBothWarnAndAllAgree(t *testing.T) {
	m := wires(t, 4)
	left, right, relays := m.node(1), m.node(4), []node{m.node(2), m.node(3)}
	right.edit("10.77.0.4/", "10.77.0.1/")
	right.edit(`"n4"`, `"n1"`)
	for _, n := range append(relays, left, right) {
		n.start()
	}
	for n, other := range map[node]node{left: right, right: left} {
		n.awaitLog("another node has this node's address")
		n.awaitLog("another node has this node's name")
		mentions(t, n.Log(), "other_id="+other.status().ID)
	}
	hops := []int{1, 2} // from each relay to the winner
	if strings.Contains(right.Log(), "kept_by_this_node=true") {
		hops = []int{2, 1}
	}
	for i, n := range relays {
		got := 0
		for _, r := range ask[[]api.Route](n, "routes") {
			if fmt.Sprint(r.Destination) == "10.77.0.1/32" {
				got = len(r.Path) - 1
			}
		}
		if got != hops[i] {
			t.Errorf("%s has the address %d hops away, and the winner %d", n.Node.Name(), got, hops[i])
		}
		n.await("the address answers", func() bool { return n.ping(left.Node.Addr(), smallPacket) })
	}
	relays[0].reaches(relays[1])
}

// dial connects to the control socket and sends the start of a request.
func (n node) dial(start string) net.Conn {
	n.t.Helper()
	conn, err := net.Dial("unix", n.Socket())
	sandbox.Must(n.t, err)
	n.t.Cleanup(func() { _ = conn.Close() })
	sandbox.Must(n.t, conn.SetDeadline(time.Now().Add(patience)))
	_, err = conn.Write([]byte(start))
	sandbox.Must(n.t, err)
	return conn
}

func TestBadControlClientsAreCutOffAndCounted(t *testing.T) {
	m := wires(t, 2).form()
	n := m.node(1)
	n.losesNothingTo(m.node(2), func() {
		n.dial("")
		n.dial("GET /v1/sta")
		n.dial(strings.Repeat("GET /v1/status HTTP/1.1\r\nHost: meshd\r\n\r\n", 2000)) // and never reads
		flood := n.dial("POST /v1/flows HTTP/1.1\r\nHost: meshd\r\nContent-Length: 1000000000\r\n\r\n{\"to\":\"")
		if _, err := flood.Write([]byte(strings.Repeat("x", 16<<20))); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
			t.Errorf("the flood was not cut off: %v", err)
		}
		n.await("they are counted, and meshctl is not", func() bool {
			drops := n.status().Drops
			return drops["client_too_slow"] == 3 && drops["request_too_large"] == 1
		})
	})
}

func TestRunawayScriptDoesNotFloodTheLog(t *testing.T) {
	const reloads = 150
	n := wires(t, 2).node(1)
	n.start()
	for range reloads {
		conn := n.dial("POST /v1/reload HTTP/1.1\r\nHost: meshd\r\n\r\n")
		_, err := conn.Read(make([]byte, 1))
		sandbox.Must(t, errors.Join(err, conn.Close()))
	}
	lost := int(n.status().Drops["log_lines"])
	n.await("each line is logged or counted", func() bool { return strings.Count(n.Log(), "config is reloaded")+lost == reloads })
	if lost == 0 {
		t.Error("every line was logged")
	}
}

func TestNodeRecoversFromRunningOutOfDescriptors(t *testing.T) {
	m := wires(t, 2).form()
	n, peer := m.node(1), m.node(2)
	limit := func(count int) {
		n.run("prlimit", fmt.Sprint("--pid=", n.Process.PID()), fmt.Sprintf("--nofile=%d:", count)).exits(exitDone)
	}
	n.losesNothingTo(peer, func() {
		limit(12) // ppoll refuses more entries than the limit
		peer.addKeys("announce = ['10.78.0.0/24']")
		peer.reloads("announce", "")
		n.awaitLog("too many open files")
		limit(1024)
		n.awaitNetwork("10.78.0.0/24", true)
		n.await("the warning has gone", func() bool { return n.status().Warnings == nil })
	})
}
