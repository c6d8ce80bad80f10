package routing

import (
	"bytes"
	"container/heap"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A mesh runs routers on virtual time over links that lose and reorder.
type mesh struct {
	t      failer
	random *rand.Rand
	now    unit.Instant
	events events
	nodes  []*node
	byID   map[nodestate.ID]*node

	beacon, latency            time.Duration
	broadcastLoss, unicastLoss float64
	bytes, messages            int
}

type node struct {
	*Router
	index          int
	links          []nodestate.Link
	wake           unit.Instant
	logged         bytes.Buffer
	received, sent int
}

type event struct {
	at unit.Instant
	do func()
}

type events []event

func (e events) Len() int           { return len(e) }
func (e events) Less(i, j int) bool { return e[i].at < e[j].at }
func (e events) Swap(i, j int)      { e[i], e[j] = e[j], e[i] }
func (e *events) Push(x any)        { *e = append(*e, x.(event)) }
func (e *events) Pop() any {
	last := (*e)[len(*e)-1]
	*e = (*e)[:len(*e)-1]
	return last
}

func newMesh(t failer, seed uint64, size int, configure ...func(int, *Options)) *mesh {
	m := &mesh{t: t, random: rand.New(rand.NewPCG(seed, 1)), byID: map[nodestate.ID]*node{},
		beacon: 500 * time.Millisecond, latency: 40 * time.Millisecond, broadcastLoss: 0.3, unicastLoss: 0.01}
	for i := range size {
		m.nodes = append(m.nodes, m.start(i, configure...))
	}
	return m
}

func address(i int) netip.Addr { return netip.AddrFrom4([4]byte{10, 77, byte(i >> 8), byte(i)}) }

func (m *mesh) start(i int, configure ...func(int, *Options)) *node {
	n := &node{index: i, wake: unit.Never}
	o := Options{ID: nodestate.ID(m.random.Uint32() | 1), Name: fmt.Sprint("n", i), Random: m.random,
		Addresses: []netip.Prefix{netip.PrefixFrom(address(i), 16)}, Log: slog.New(slog.NewTextHandler(&n.logged, nil))}
	for _, c := range configure {
		c(i, &o)
	}
	n.Router = New(m.now, o)
	m.byID[o.ID] = n
	m.after(m.upTo(m.beacon), func() { m.sendBeacon(n) })
	return n
}

func (m *mesh) upTo(d time.Duration) time.Duration { return time.Duration(m.random.Int64N(int64(d))) }

func (m *mesh) after(d time.Duration, do func()) { heap.Push(&m.events, event{m.now.Add(d), do}) }

func (m *mesh) run(d time.Duration) {
	for _, n := range m.nodes {
		m.step(n)
	}
	end := m.now.Add(d)
	for len(m.events) > 0 && m.events[0].at <= end {
		e := heap.Pop(&m.events).(event)
		m.now = e.at
		e.do()
	}
	m.now = end
}

func (m *mesh) step(n *node) {
	out, next := n.Step(m.now)
	if next <= m.now {
		m.t.Fatalf("Step at %d asks to be called at %d", m.now, next)
	}
	for _, msg := range out {
		m.send(n, msg)
	}
	if next < n.wake {
		n.wake = next
		m.after(next.Sub(m.now), func() {
			if n.wake == next {
				n.wake = unit.Never
				m.step(n)
			}
		})
	}
}

func (m *mesh) send(n *node, msg Message) {
	m.bytes += len(msg.Body)
	m.messages++
	n.sent++
	loss := m.unicastLoss
	if msg.To.Node == 0 {
		loss = m.broadcastLoss
	}
	for _, l := range n.links {
		if l.Port != msg.Port || msg.To.Node != 0 && msg.To != l.Neighbor() || m.random.Float64() < loss {
			continue
		}
		m.after(m.upTo(m.latency), func() {
			peer := m.byID[l.Peer]
			peer.received += len(msg.Body)
			if err := peer.Receive(m.now, Neighbor{Port: l.PeerPort, Node: n.id, PeerPort: l.Port}, msg.Body); err != nil {
				m.t.Fatalf("Receive: %v", err)
			}
			m.step(peer)
		})
	}
}

func (m *mesh) sendBeacon(n *node) {
	for _, l := range n.links {
		if peer := m.byID[l.Peer]; m.random.Float64() >= m.broadcastLoss {
			peer.HeardDigest(m.now, Neighbor{Port: l.PeerPort, Node: n.id, PeerPort: l.Port}, n.Digest())
			m.step(peer)
		}
	}
	m.after(m.beacon, func() { m.sendBeacon(n) })
}

func radio(rate unit.Rate) nodestate.Link {
	return nodestate.Link{Kind: nodestate.Radio, Rate: rate, Delivery: 1}
}

// join adds or replaces the link between a and b on the port of l.
func (m *mesh) join(a, b int, l nodestate.Link) {
	l.PeerPort = l.Port
	for _, ends := range [][2]int{{a, b}, {b, a}} {
		n := m.nodes[ends[0]]
		l.Peer = m.nodes[ends[1]].id
		n.links = append(slices.DeleteFunc(n.links, func(x nodestate.Link) bool { return x.Neighbor() == l.Neighbor() }), l)
		n.SetLinks(m.now, n.links)
	}
}

func (m *mesh) chain(l nodestate.Link, nodes ...int) {
	for i := 1; i < len(nodes); i++ {
		m.join(nodes[i-1], nodes[i], l)
	}
}

// grid joins the first side² nodes to those within reach grid steps.
func (m *mesh) grid(side int, reach float64, l nodestate.Link) {
	for a := range side * side {
		for b := range a {
			if dx, dy := a%side-b%side, a/side-b/side; float64(dx*dx+dy*dy) <= reach*reach {
				m.join(a, b, l)
			}
		}
	}
}

func (m *mesh) cut(a, b int) {
	m.drop(m.nodes[a], m.nodes[b].id)
	m.drop(m.nodes[b], m.nodes[a].id)
}

func (m *mesh) drop(n *node, peer nodestate.ID) {
	n.links = slices.DeleteFunc(n.links, func(l nodestate.Link) bool { return l.Peer == peer })
	n.SetLinks(m.now, n.links)
}

// restart replaces a node by one with a new ID and the same links.
func (m *mesh) restart(i int) {
	old := m.nodes[i]
	links := old.links
	old.links = nil
	m.nodes[i] = m.start(i)
	for _, l := range links {
		m.drop(m.byID[l.Peer], old.id)
		m.join(i, m.byID[l.Peer].index, l)
	}
}

// walk forwards a packet hop by hop and returns the nodes that it visits; nil if it is dropped.
func (m *mesh) walk(from, to int, metric qosroute.MetricID) []int {
	m.t.Helper()
	path := []int{from}
	for at := from; at != to; {
		hop, ok := m.nodes[at].View().NextHop(m.nodes[to].id, metric)
		if !ok {
			return nil
		}
		at = m.byID[hop.Node].index
		if slices.Contains(path, at) {
			m.t.Fatalf("loop from %d to %d: %v, then %d", from, to, path, at)
		}
		path = append(path, at)
	}
	return path
}

func (m *mesh) must(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatalf("%v", err)
	}
}

func (m *mesh) read(i int, r nodestate.Readings) { m.must(m.nodes[i].SetReadings(m.now, r)) }

// use makes node i route by a base metric.
func (m *mesh) use(i int, metric qosroute.MetricID) {
	m.must(m.nodes[i].SetMetrics(m.now, []string{qosroute.Names()[metric]}, nil))
}

// stateAt returns what node at knows of node of.
func (m *mesh) stateAt(at, of int) *nodestate.State { return m.nodes[at].table.State(m.nodes[of].id) }

// wantQuiet fails if the mesh sends anything in the next minute.
func (m *mesh) wantQuiet() {
	m.t.Helper()
	before := m.messages
	if m.run(time.Minute); m.messages != before {
		m.t.Fatalf("a settled mesh sent %d messages", m.messages-before)
	}
}

// diamond joins 0 to 3 by way of 1, which airtime prefers, and by way of 2.
func diamond(t failer) *mesh {
	m := newMesh(t, 1, 4)
	m.chain(radio(12*unit.Mbit), 0, 1, 3)
	m.chain(radio(9*unit.Mbit), 0, 2, 3)
	return m
}

func (m *mesh) wantPath(metric qosroute.MetricID, want ...int) {
	m.t.Helper()
	if got := m.walk(want[0], want[len(want)-1], metric); !slices.Equal(got, want) {
		m.t.Fatalf("path under metric %d = %v, want %v", metric, got, want)
	}
}

// converge runs until every node knows all others and the digests agree, and returns how long that took.
func (m *mesh) converge(limit time.Duration) time.Duration {
	m.t.Helper()
	start := m.now
	for slices.ContainsFunc(m.nodes, func(n *node) bool {
		return len(n.states) != len(m.nodes) || n.Digest() != m.nodes[0].Digest()
	}) {
		if m.now.Sub(start) > limit {
			m.t.Fatalf("not converged after %v", limit)
		}
		m.run(20 * time.Millisecond)
	}
	return m.now.Sub(start)
}
