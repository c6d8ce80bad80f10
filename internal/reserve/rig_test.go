package reserve

import (
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	testTiming  = slots.Timing{Slot: 500 * time.Microsecond, Slots: 80, Control: 4}
	testChannel = tdma.Channel{Rate: 6 * unit.Mbit, MTU: 1500, Guard: 300 * time.Microsecond}
	testPolicy  = Policy{Timing: testTiming, MTU: 1400, BestEffortShare: 0.1, Discovery: config.DiscoveryAuto}
)

// fataler is a test of package testing or of rapid.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

// An edge joins two nodes, on the port that has the number of its access method.
type edge struct {
	a, b   nodestate.ID
	access access
}

// chain joins nodes 1, 2 and so on.
func chain(hops ...access) (edges []edge) {
	for i, how := range hops {
		edges = append(edges, edge{nodestate.ID(i + 1), nodestate.ID(i + 2), how})
	}
	return edges
}

// A letter is a message under way.
type letter struct {
	from nodestate.Neighbor
	to   *rigNode
	body []byte
}

func (l letter) kind() kind { return kind(l.body[0]) }

func (l letter) header() header { return readHeader(wire.NewReader(l.body[1:])) }

// A rig is agents and their tables, joined by links that take hopTime.
type rig struct {
	t     fataler
	now   unit.Instant
	nodes []*rigNode
	edges []edge
	post  []letter
	// members have joined every group.
	members []nodestate.ID
	// The links to leaving are about to break.
	leaving nodestate.ID
	// deliver hands a letter over. A test replaces it to interfere.
	deliver    func(letter)
	answers    []api.Flow
	capacities []api.Capacity
}

const hopTime = 5 * time.Millisecond

// A rigNode is an Agent and its Network.
type rigNode struct {
	*Agent
	rig   *rig
	slots *tdma.Table
	air   *csma.Table
}

func newRig(t fataler, edges []edge) *rig {
	r := &rig{t: t, now: 1, edges: edges}
	r.deliver = r.receive
	for _, e := range edges {
		for id := nodestate.ID(len(r.nodes) + 1); id <= max(e.a, e.b); id++ {
			random := rand.New(rand.NewPCG(uint64(id), 0))
			n := &rigNode{rig: r, air: csma.New(tdma.End{Node: id, Port: uint8(contended)})}
			n.slots = tdma.New(tdma.End{Node: id, Port: uint8(slotted)}, testTiming, testChannel, random)
			n.Agent = New(Options{Self: id, Network: n, Policy: testPolicy, Random: random, Log: slog.New(slog.DiscardHandler)})
			r.nodes = append(r.nodes, n)
		}
	}
	r.rewire(edges)
	return r
}

func (r *rig) n(id nodestate.ID) *rigNode { return r.nodes[id-1] }

func (r *rig) rewire(edges []edge) {
	r.edges = edges
	for _, n := range r.nodes {
		var peers []tdma.Peer
		var ends []tdma.End
		for _, to := range n.Neighbors() {
			switch end := (tdma.End{Node: to.Node, Port: to.PeerPort}); access(to.Port) {
			case slotted:
				peers = append(peers, tdma.Peer{End: end, InSync: true, Usable: true})
			case contended:
				ends = append(ends, end)
			}
		}
		n.slots.SetPeers(peers)
		n.air.SetPeers(ends)
		n.Review()
	}
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatalf("%v", err)
	}
}

func (r *rig) receive(l letter) { r.check(l.to.Receive(r.now, l.from, l.body)) }

func (r *rig) run(d time.Duration) {
	for end := r.now.Add(d); r.now < end; r.now = r.now.Add(hopTime) {
		post := r.post
		r.post = nil
		for _, l := range post {
			r.deliver(l)
		}
		for _, n := range r.nodes {
			n.stepTables()
			n.stepAgent()
		}
	}
}

func (r *rig) await(limit time.Duration, what string, done func() bool) {
	r.t.Helper()
	for end := r.now.Add(limit); !done(); r.run(hopTime) {
		if r.now >= end {
			r.t.Fatalf("after %v it is not so that %s", limit, what)
		}
	}
}

func (r *rig) ask(from nodestate.ID, spec api.FlowSpec) Ticket {
	r.t.Helper()
	ticket, err := r.n(from).Reserve(r.now, spec)
	r.check(err)
	return ticket
}

func (r *rig) answer(from nodestate.ID, spec api.FlowSpec) api.Flow {
	r.t.Helper()
	before := len(r.answers)
	r.ask(from, spec)
	r.await(20*time.Second, "the request is answered", func() bool { return len(r.answers) > before })
	return r.answers[before]
}

func (r *rig) admit(from nodestate.ID, spec api.FlowSpec) {
	r.t.Helper()
	if flow := r.answer(from, spec); flow.State != api.FlowReserved {
		r.t.Fatalf("the flow is %s: %s", flow.State, flow.Reason)
	}
}

// empty reports whether no node remembers anything of any flow.
func (r *rig) empty() bool {
	return len(r.post) == 0 && !slices.ContainsFunc(r.nodes, func(n *rigNode) bool {
		return len(n.legs)+len(n.booked)+len(n.floods)+len(n.requests)+len(n.trees)+len(n.inquiries) > 0 || !n.slots.Booked().Empty() || n.air.Near(0) > 0
	})
}

func (n *rigNode) stepAgent() {
	r := n.rig
	out, _ := n.Step(r.now)
	for _, m := range out.Messages {
		r.post = append(r.post, letter{nodestate.Neighbor{Port: m.To.PeerPort, Node: n.self, PeerPort: m.To.Port}, r.n(m.To.Node), m.Body})
	}
	for _, a := range out.Answers {
		r.answers = append(r.answers, a.Flow)
	}
	for _, c := range out.Capacities {
		r.capacities = append(r.capacities, c.Capacity)
	}
	if out.Changed {
		n.Forwarding()
		n.Flows()
	}
}

func (n *rigNode) stepTables() {
	r := n.rig
	out, _ := n.slots.Step(r.now)
	changed, _, _ := n.air.Step(r.now)
	if !out.Changed && !changed {
		return
	}
	n.Review()
	for _, to := range n.Neighbors() {
		switch self := (tdma.End{Node: n.self, Port: to.Port}); access(to.Port) {
		case slotted:
			r.check(r.n(to.Node).slots.Heard(self, n.slots.Advert(), false))
		case contended:
			r.check(r.n(to.Node).air.Heard(self, n.air.Advert()))
		}
	}
}

func address(id nodestate.ID) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(id)}) }

func callTo(id nodestate.ID) api.FlowSpec {
	return api.FlowSpec{To: address(id), Rate: 80 * unit.Kbit, PacketSize: 200, BothWays: true}
}

func (n *rigNode) Owner(a netip.Addr) (nodestate.ID, bool) { return nodestate.ID(a.As4()[3]), true }

func (n *rigNode) Airtime(p Path) time.Duration { return time.Duration(len(p)) * time.Millisecond }

func (n *rigNode) Members(netip.Addr) []nodestate.ID { return slices.Clone(n.rig.members) }

func (n *rigNode) Name(id nodestate.ID) string { return fmt.Sprint("n", uint32(id)) }

func (n *rigNode) Neighbors() (all []nodestate.Neighbor) {
	for _, e := range n.rig.edges {
		if e.a == n.self || e.b == n.self {
			all = append(all, nodestate.Neighbor{Port: uint8(e.access), Node: e.a + e.b - n.self, PeerPort: uint8(e.access)})
		}
	}
	return all
}

func (n *rigNode) Breaking(h qosroute.Hop) bool { return h.To == n.rig.leaving }

func (n *rigNode) Link(to nodestate.Neighbor) (Link, bool) {
	if !slices.Contains(n.Neighbors(), to) {
		return Link{}, false
	}
	link := Link{Rate: testChannel.Rate, Delay: time.Millisecond, Delivery: 1}
	switch access(to.Port) {
	case slotted:
		link.Table = n.slots
	case contended:
		link.Shared = n.air
	}
	return link, true
}

// Paths searches breadth first.
func (n *rigNode) Paths(to nodestate.ID, most int) (paths []Path) {
	for queue := []Path{nil}; len(queue) > 0 && len(paths) < most; queue = queue[1:] {
		p, at := queue[0], n.self
		if slices.ContainsFunc(p, n.Breaking) {
			continue
		}
		if len(p) > 0 {
			at = p.destination()
		}
		if at == to {
			paths = append(paths, p)
			continue
		}
		for _, next := range n.rig.n(at).Neighbors() {
			if !slices.ContainsFunc(p, func(h qosroute.Hop) bool { return h.From == next.Node }) {
				queue = append(queue, append(slices.Clone(p), qosroute.Hop{From: at, To: next.Node, Port: next.Port, PeerPort: next.PeerPort}))
			}
		}
	}
	return paths
}
