package netns_test

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/test/netns/sandbox"
)

func (n node) edit(old, text string) {
	n.t.Helper()
	if !strings.Contains(n.config(), old) {
		n.t.Fatalf("%q is not in the config", old)
	}
	n.setConfig(strings.Replace(n.config(), old, text, 1))
}

// reloads checks which keys a reload applies, and which it leaves for a restart.
func (n node) reloads(applied, waiting string) {
	n.t.Helper()
	r := ask[api.Reload](n, "reload")
	if strings.Join(r.Applied, " ") != applied || strings.Join(r.NeedRestart, " ") != waiting {
		n.t.Fatalf("got %+v, want %q applied and %q waiting", r, applied, waiting)
	}
}

func (n node) awaitNetwork(text string, present bool) {
	n.t.Helper()
	n.await(fmt.Sprintf("it is %t that the network has %q", present, text), func() bool { return strings.Contains(n.network(), text) == present })
}

// losesNothingTo runs f beside a stream of 500 packets a second, which must all arrive.
func (n node) losesNothingTo(to node, f func()) {
	n.t.Helper()
	n.reaches(to)
	spec := traffic.G711(callPort + 1)
	spec.Rate *= 10
	stream, err := traffic.OpenStream(traffic.Endpoint{Host: n.Node, Addr: n.Node.Addr()}, traffic.Endpoint{Host: to.Node, Addr: to.Node.Addr()}, spec)
	sandbox.Must(n.t, err)
	defer stream.Close()
	ctx, stop := context.WithCancel(n.t.Context())
	defer stop()
	ended := make(chan error, 1)
	go func() { ended <- stream.Run(ctx, 4*patience) }()
	n.await("the stream arrives", func() bool { return stream.Result().Received > 0 })
	f()
	settled := time.Now().Add(100 * time.Millisecond)
	n.await("it arrives afterwards", func() bool { return stream.Since(settled).Received > 50 })
	stop()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		sandbox.Must(n.t, err)
	}
	// The last packets are cut off, so they do not count.
	if all, last := stream.Result(), stream.Since(settled); all.Sent-last.Sent != all.Received-last.Received || all.Duplicates > 0 {
		n.t.Errorf("from %s to %s: %+v, of which afterwards %+v", n.Node.Name(), to.Node.Name(), all, last)
	}
}

func TestReloadAppliesChangesAndDropsNoFlow(t *testing.T) {
	m := wires(t, 3).form()
	n, relay, far := m.node(1), m.node(2), m.node(3)
	flow := n.reserveCall(far, "--both-ways")
	original, before := n.config(), n.network()
	hosts := n.Socket() + ".names"
	n.losesNothingTo(far, func() {
		mentions(t, n.meshctl("reload").exits(exitDone).stdout, "Nothing has changed")

		n.edit(`"10.77.0.1/24"`, `"10.77.0.1/24", "10.79.0.1/24"`)
		n.edit(`fd77::1/64`, `fd78::1/64`)
		n.addKeys(fmt.Sprintf("announce = ['10.78.0.0/24']\nmtu = 1400\ntrust = 0.5\nposition = { x = 3, y = 4 }\nhosts_file = %q", hosts))
		n.addTable("rate = '50mbit'\n[metrics]\nvoice = { delay = 1, trust = 1 }\n[[rule]]\nport = 9\nmetric = 'voice'\n[[flow]]\nto = '10.77.0.2'\nrate = '1mbit'")
		n.reloads("addresses announce position trust hosts_file metrics rule flow interface.rate", "mtu")

		far.awaitNetwork("10.78.0.0/24 dev mesh0", true)
		for _, added := range []string{"10.79.0.1", "fd78::1"} {
			far.await(added+" answers", func() bool { return far.ping(netip.MustParseAddr(added), smallPacket) })
		}
		n.awaitNetwork("fd77::1", false)
		relay.await("it has both flows", func() bool { return len(relay.flows()) == 2 })
		n.await("the names are in the new file", func() bool {
			text, _ := os.ReadFile(hosts)
			return strings.Contains(string(text), "n3")
		})
		mentions(t, n.meshctl("routes --metric voice").exits(exitDone).stdout, "n1 > n2 > n3")
		mentions(t, n.meshctl("status").exits(exitDone).stdout, "50Mbit", "need a restart: mtu")

		n.setConfig(original)
		sandbox.Must(t, n.Process.Signal(syscall.SIGHUP))
		far.awaitNetwork("10.78.0.0/24", false)
		m.awaitFlow(flow)
		n.await("the network is as before", func() bool { return slices.Equal(sortedLines(n.network()), sortedLines(before)) })
		n.await("the warning has gone", func() bool { return n.status().Warnings == nil })
	})
	if count := strings.Count(n.Log(), "flow="+flow.ID); count != 1 {
		t.Errorf("the log speaks of the flow %d times, and not only when it was reserved", count)
	}
}

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }

func TestFailedReloadChangesNothingAndShowsWhy(t *testing.T) {
	m := wires(t, 2)
	n := m.node(1)
	n.edit(`, "fd77::1/64"`, "")
	n.start()
	n.run("sh", "-c", "echo 1 >/proc/sys/net/ipv6/conf/mesh0/disable_ipv6").exits(exitDone)
	good, before := n.config(), n.network()

	n.addKeys("colour = 3\nannounce = ['10.78.0.0/24']\ntrust = 7")
	stderr := n.meshctl("reload").exits(exitFailed).stderr
	mentions(t, stderr, n.ConfigPath()+":1: colour", "\n"+n.ConfigPath()+":3: trust", "stays in force")
	mentions(t, n.meshctl("status").exits(exitDone).stdout, "last reload failed", "colour")

	n.setConfig(good)
	n.edit(`"10.77.0.1/24"`, `"10.79.0.1/24", "fd77::1/64"`)
	n.edit(`"n1"`, `"renamed"`)
	mentions(t, n.meshctl("reload").exits(exitFailed).stderr, "IPv6 is disabled")
	n.hasNetwork(before)

	sandbox.Must(t, os.Remove(n.ConfigPath()))
	mentions(t, n.meshctl("reload").exits(exitFailed).stderr, "there is no config")
	n.setConfig(good)
	n.reloads("", "")
	if s := n.status(); s.Name != "n1" || s.Warnings != nil {
		t.Errorf("status: %+v", s)
	}
}

func TestRouteChangesWithoutAGap(t *testing.T) {
	t.Parallel()
	nodes := createNodes(t, lab.NodesOf(newPrefix(t), 3)...)
	m := newMesh(t, nodes, []lab.Link{cable(t, nodes[0], nodes[1]), cable(t, nodes[1], nodes[2]), cable(t, nodes[0], nodes[2])}).form()
	n, far := m.node(1), m.node(3)
	direct := n.config()
	n.losesNothingTo(far, func() {
		for _, c := range []struct{ cost, path string }{{"cost = '1s'", "[n1 n2 n3]"}, {"", "[n1 n3]"}} {
			n.setConfig(direct + c.cost)
			n.reloads("interface.cost", "")
			n.await("the route is "+c.path, func() bool {
				return slices.ContainsFunc(ask[[]api.Route](n, "routes"), func(r api.Route) bool { return fmt.Sprint(r.Path) == c.path })
			})
		}
	})
}
