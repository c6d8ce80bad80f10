package routing

import (
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// The rates are far enough apart that hysteresis hides no change between them.
var rates = []unit.Rate{unit.Mbit, 2 * unit.Mbit, 6 * unit.Mbit, 54 * unit.Mbit}

func TestTablesSettleOnShortestPaths(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.IntRange(2, 12).Draw(t, "size")
		m := newMesh(t, rapid.Uint64().Draw(t, "seed"), size)
		m.unicastLoss = 0.1
		pick := rapid.IntRange(0, size-1)
		for range rapid.IntRange(1, 80).Draw(t, "changes") {
			a, b := pick.Draw(t, "a"), pick.Draw(t, "b")
			switch action := rapid.IntRange(0, 9).Draw(t, "action"); {
			case a == b && action < 3:
				m.restart(a)
			case a == b:
				m.run(time.Duration(action) * 10 * time.Second)
			case action < 6:
				l := radio(rapid.SampledFrom(rates).Draw(t, "rate"))
				l.Port = uint8(action / 5)
				m.join(a, b, l)
			default:
				m.cut(a, b)
			}
			m.run(time.Duration(rapid.IntRange(0, 300).Draw(t, "pause")) * time.Millisecond)
		}
		m.run(40 * time.Second)
		checkAgainstReference(m)
		m.wantQuiet()
	})
}

// checkAgainstReference compares every route with Floyd–Warshall on the real links.
func checkAgainstReference(m *mesh) {
	best := make([][]float64, len(m.nodes))
	for a, n := range m.nodes {
		best[a] = slices.Repeat([]float64{math.Inf(1)}, len(m.nodes))
		best[a][a] = 0
		for _, l := range n.links {
			b := m.byID[l.Peer].index
			best[a][b] = min(best[a][b], float64(qosroute.LinkAirtime(&l, &l)))
		}
	}
	for via := range best {
		for a := range best {
			for b := range best {
				best[a][b] = min(best[a][b], best[a][via]+best[via][b])
			}
		}
	}
	for a := range best {
		for b := range best {
			if got := forwardingCost(m, a, b); got != best[a][b] {
				m.t.Fatalf("from %d to %d costs %v, want %v", a, b, got, best[a][b])
			}
			if id, ok := m.nodes[a].View().Lookup(address(b)); ok == math.IsInf(best[a][b], 1) || ok && id != m.nodes[b].id {
				m.t.Fatalf("node %d finds the address of %d at %v, %v", a, b, id, ok)
			}
		}
	}
}

func forwardingCost(m *mesh, from, to int) float64 {
	path := m.walk(from, to, qosroute.Airtime)
	if path == nil {
		return math.Inf(1)
	}
	cost := 0.0
	for _, at := range path[:len(path)-1] {
		n := m.nodes[at]
		hop, _ := n.View().NextHop(m.nodes[to].id, qosroute.Airtime)
		l := n.links[slices.IndexFunc(n.links, func(l nodestate.Link) bool { return l.Neighbor() == hop })]
		cost += float64(qosroute.LinkAirtime(&l, &l))
	}
	return cost
}

func TestColdStartThenSilence(t *testing.T) {
	for _, side := range []int{3, 10} {
		m := newMesh(t, 1, side*side)
		m.grid(side, 1, radio(6*unit.Mbit))
		took := m.converge(3 * time.Second)
		m.run(2 * time.Second)
		t.Logf("%d nodes: %v, %d bytes a node", side*side, took, m.bytes/len(m.nodes))
		before := m.bytes
		if m.run(2 * time.Minute); m.bytes != before {
			t.Errorf("an idle mesh sent %d bytes", m.bytes-before)
		}
	}
}

// A hop takes up to 20 ms here, and loses 30% of broadcasts and 1% of unicasts.
func TestLinkLossIsKnownEverywhereWithin150ms(t *testing.T) {
	for _, reach := range []float64{1, 2} {
		m := newMesh(t, 1, 49)
		m.latency = 20 * time.Millisecond
		m.grid(7, reach, radio(6*unit.Mbit))
		m.converge(10 * time.Second)
		late, all := 0, 0
		for a := range 48 {
			if a%7 == 6 {
				continue
			}
			m.run(time.Second)
			m.cut(a, a+1)
			m.run(150 * time.Millisecond)
			for _, n := range m.nodes {
				graph, left, right := n.View().graph, m.nodes[a].id, m.nodes[a+1].id
				if all++; graph.Hears(left, right) && graph.Hears(right, left) {
					late++
				}
			}
			m.join(a, a+1, radio(6*unit.Mbit))
		}
		t.Logf("reach %v: %d of %d nodes late", reach, late, all)
		if late*200 > all {
			t.Errorf("reach %v: more than 0.5%% of the nodes were late", reach)
		}
	}
}

func TestNewcomerFetchesTheTableOnce(t *testing.T) {
	m := newMesh(t, 2, 101)
	m.grid(10, 1, radio(6*unit.Mbit))
	m.run(5 * time.Second)
	received := func(neighbors ...int) int {
		for _, l := range slices.Clone(m.nodes[100].links) {
			m.cut(100, m.byID[l.Peer].index)
		}
		m.restart(100)
		m.run(5 * time.Second)
		for _, n := range neighbors {
			m.join(100, n, radio(6*unit.Mbit))
		}
		m.converge(3 * time.Second)
		m.run(3 * time.Second)
		return m.nodes[100].received
	}
	if one, four := received(0), received(0, 9, 55, 99); four > one*3/2 {
		t.Errorf("a newcomer got %d bytes from four neighbours and %d from one", four, one)
	}
}

func TestGhostIsPurged(t *testing.T) {
	m := newMesh(t, 3, 3)
	m.chain(radio(6*unit.Mbit), 0, 1, 2)
	m.converge(time.Second)
	ghost := m.nodes[2].id
	m.restart(2)
	m.run(2 * time.Second)
	if id, _ := m.nodes[0].View().Lookup(address(2)); id != m.nodes[2].id || len(m.nodes[0].Nodes()) != 3 {
		t.Errorf("the address leads to %v among %v", id, m.nodes[0].Nodes())
	}
	if m.run(time.Minute); m.nodes[0].Name(ghost) != ghost.String() {
		t.Error("the ghost's state is still held")
	}
	if log := m.nodes[2].logged.String(); log != "" {
		t.Errorf("a restart logged %s", log)
	}
}
