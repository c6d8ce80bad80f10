package netns_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// sentTo returns the kernel's count of the bytes sent on the cable to a node.
func (n node) sentTo(to node) (bytes uint64) {
	n.t.Helper()
	sandbox.Must(n.t, n.Node.Do(func() error {
		link, err := netlink.LinkByName("to-" + to.Node.Name())
		if err == nil {
			bytes = link.Attrs().Statistics.TxBytes
		}
		return err
	}))
	return bytes
}

func (n node) awaitRoute(metric string, path ...node) {
	n.t.Helper()
	var names []string
	for _, hop := range append([]node{n}, path...) {
		names = append(names, hop.Node.Name())
	}
	n.await(fmt.Sprintf("%s goes along %v", metric, names), func() bool {
		return slices.ContainsFunc(ask[[]api.Route](n, "routes --metric "+metric), func(r api.Route) bool { return slices.Equal(r.Path, names) })
	})
}

// Only the source has the rules, and the ways part one hop after it.
func TestPacketsFollowTheMetricOfTheirRule(t *testing.T) {
	t.Parallel()
	nodes := createNodes(t, lab.NodesOf(newPrefix(t), 7)...)
	links := []lab.Link{cable(t, nodes[0], nodes[1])}
	for _, relay := range nodes[2:6] {
		links = append(links, cable(t, nodes[1], relay), cable(t, relay, nodes[6]))
	}
	m := newMesh(t, nodes, links)
	source, fork, sink := m.node(1), m.node(2), m.node(7)
	ways := []struct {
		metric, keys, cost string
		relay              node
	}{
		{"airtime", "trust = 0\nbattery = 0.05", "1ms", m.node(3)},
		{"trust", "trust = 1\nbattery = 0.05", "2ms", m.node(4)},
		{"energy", "trust = 0\nbattery = 'mains'", "2ms", m.node(5)},
		{"both", "trust = 0.9\nbattery = 1", "2ms", m.node(6)},
	}
	source.addTable("[metrics]\nboth = { trust = 1, energy = 1 }")
	for i, way := range ways {
		way.relay.addKeys(way.keys)
		way.relay.setConfig(strings.ReplaceAll(way.relay.config(), "[[interface]]", "[[interface]]\ncost = '"+way.cost+"'"))
		if i > 0 {
			source.addTable(fmt.Sprintf("[[rule]]\nport = %d\nmetric = '%s'", callPort+i, way.metric))
		}
	}
	m.form()

	const least = 100_000 // bytes in a second of the stream
	for i, way := range ways {
		source.awaitRoute(way.metric, fork, way.relay, sink)
		var before []uint64
		for _, w := range ways {
			before = append(before, w.relay.sentTo(sink))
		}
		spec := traffic.G711(uint16(callPort + i))
		spec.Rate *= 10
		source.streamsTo(sink, spec)
		for j, w := range ways {
			if sent := w.relay.sentTo(sink) - before[j]; i == j && sent < least || i != j && sent > least/10 {
				t.Errorf("by %s, the relay for %s passed on %d bytes", way.metric, w.metric, sent)
			}
		}
	}
}
