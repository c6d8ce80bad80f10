package interest

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	group     = netip.MustParseAddr("239.1.2.3")
	toGroup   = Target{Group: group}
	noNextHop = nodestate.Neighbor{}
)

// failer is what *testing.T and *rapid.T share.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

type host struct {
	*Table
	costs   map[*host]time.Duration
	wants   []Target
	due     unit.Instant
	refused int
}

type flight struct {
	at       unit.Instant
	from, to *host
	body     []byte
}

// A network runs tables on virtual time, and looks for a loop after every step of one.
type network struct {
	t      failer
	random *rand.Rand
	now    unit.Instant
	hosts  []*host
	byID   map[nodestate.ID]*host
	air    []flight
	tick   unit.Instant

	// loss is also the share of messages that come twice. Each takes up to delay.
	loss  float64
	delay time.Duration

	messages, bytes int
}

func newNetwork(t failer, seed uint64, size int) *network {
	n := &network{t: t, random: rand.New(rand.NewPCG(seed, 0)), now: 1, byID: map[nodestate.ID]*host{}, delay: 5 * time.Millisecond}
	for range size {
		h := &host{Table: New(nodestate.ID(n.random.Uint32()|1), n.random), costs: map[*host]time.Duration{}, due: unit.Never}
		n.hosts, n.byID[h.self] = append(n.hosts, h), h
	}
	return n
}

// newGrid links hosts row by row.
func newGrid(t failer, seed uint64, columns, rows int) *network {
	n := newNetwork(t, seed, columns*rows)
	for i := range n.hosts {
		if i%columns > 0 {
			n.link(i, i-1, time.Millisecond)
		}
		if i >= columns {
			n.link(i, i-columns, time.Millisecond)
		}
	}
	return n
}

// link sets the cost of a link at both ends. Zero cuts it.
func (n *network) link(a, b int, cost time.Duration) {
	n.believe(a, b, cost)
	n.believe(b, a, cost)
}

// believe is link at one end only.
func (n *network) believe(a, b int, cost time.Duration) {
	h := n.hosts[a]
	if h.costs[n.hosts[b]] = cost; cost == 0 {
		delete(h.costs, n.hosts[b])
	}
	var links []Link
	for other, cost := range h.costs {
		links = append(links, Link{To: nodestate.Neighbor{Node: other.self}, Cost: cost})
	}
	h.SetLinks(n.now, links)
	n.step(h)
}

func (n *network) join(members ...int) {
	for _, i := range members {
		n.hosts[i].SetGroups(n.now, []netip.Addr{group})
		n.step(n.hosts[i])
	}
}

func (n *network) leave(i int) {
	n.hosts[i].SetGroups(n.now, nil)
	n.step(n.hosts[i])
}

// send has a host ask for targets each second, in place of those before.
func (n *network) send(i int, targets ...Target) { n.hosts[i].wants, n.tick = targets, n.now }

func (n *network) step(h *host) {
	out, due := h.Step(n.now)
	if h.due = due; due <= n.now {
		n.t.Fatalf("%v asks to be stepped at %v, and it is %v", h.self, due, n.now)
	}
	h.refused += out.Refused
	for _, m := range out.Messages {
		n.messages, n.bytes = n.messages+1, n.bytes+len(m.Body)
		for _, chance := range []float64{1 - n.loss, n.loss} {
			if n.random.Float64() < chance {
				n.post(flight{n.now.Add(time.Duration(1 + n.random.Int64N(int64(n.delay)))), h, n.byID[m.To.Node], m.Body})
			}
		}
	}
	if out.Changed {
		for _, r := range h.Routes() {
			n.path(h, r.Target)
		}
	}
}

func (n *network) post(f flight) {
	i, _ := slices.BinarySearchFunc(n.air, f.at, func(f flight, at unit.Instant) int { return int(f.at - at) })
	n.air = slices.Insert(n.air, i, f)
}

func (n *network) run(d time.Duration) { n.until(d, func() bool { return false }) }

func (n *network) until(limit time.Duration, done func() bool) bool {
	for end := n.now.Add(limit); !done(); {
		next := max(n.tick, n.now)
		if len(n.air) > 0 {
			next = min(next, n.air[0].at)
		}
		for _, h := range n.hosts {
			next = min(next, h.due)
		}
		if n.now = min(next, end); next > end {
			return false
		}
		n.act()
	}
	return true
}

func (n *network) act() {
	for len(n.air) > 0 && n.air[0].at <= n.now {
		f := n.air[0]
		n.air = n.air[1:]
		if err := f.to.Receive(n.now, nodestate.Neighbor{Node: f.from.self}, f.body); err != nil {
			n.t.Fatalf("a message is refused: %v", err)
		}
		n.step(f.to)
	}
	ticks := n.now >= n.tick
	if ticks {
		n.tick = n.now.Add(time.Second)
	}
	for _, h := range n.hosts {
		if ticks {
			for _, target := range h.wants {
				h.Request(n.now, target)
			}
		}
		if ticks || h.due <= n.now {
			n.step(h)
		}
	}
}

func (n *network) await(limit time.Duration, what string, done func() bool) {
	n.t.Helper()
	if !n.until(limit, done) {
		n.t.Fatalf("after %v it is not so that %s", limit, what)
	}
}

func (h *host) route(target Target) Route {
	if i, ok := h.find(target); ok {
		return h.meshes[i].route
	}
	return Route{}
}

// path follows next hops from a host to their end.
func (n *network) path(h *host, target Target) []*host {
	path := []*host{h}
	for h.route(target).Next != noNextHop {
		if h = n.byID[h.route(target).Next.Node]; slices.Contains(path, h) {
			n.t.Fatalf("at %v the next hops to %v loop at %v", n.now, target, h.self)
		}
		path = append(path, h)
	}
	return path
}

// spread returns how many copies of a group's packet come to each host.
func (n *network) spread(source *host) map[*host]int {
	copies := map[*host]int{}
	var arrive func(h, from *host)
	arrive = func(h, from *host) {
		if copies[h]++; copies[h] > 1 {
			return
		}
		for _, l := range h.route(toGroup).Links {
			if to := n.byID[l.Node]; to != from {
				arrive(to, h)
			}
		}
	}
	arrive(source, nil)
	return copies
}

// part returns the hosts to which links lead from one, itself included.
func (n *network) part(from *host) []*host {
	seen := map[*host]bool{from: true}
	for size := 0; size != len(seen); {
		size = len(seen)
		for _, h := range slices.Collect(maps.Keys(seen)) {
			for other := range h.costs {
				seen[other] = true
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(n.hosts), func(h *host) bool { return !seen[h] })
}

func (n *network) members(source *host) []*host {
	return slices.DeleteFunc(n.part(source), func(h *host) bool { return !h.isMember(toGroup) })
}

// reaches reports whether a packet of source would come to all members in its part.
func (n *network) reaches(source *host) bool {
	copies := n.spread(source)
	return !slices.ContainsFunc(n.members(source), func(h *host) bool { return copies[h] == 0 })
}

// checkTree holds a mesh at rest to one core, one copy for each member, and
// none for a host that is on no way between the source or a member and the core.
func (n *network) checkTree(source *host) {
	n.t.Helper()
	members, want := n.members(source), map[*host]int{source: 1}
	core := n.byID[source.route(toGroup).Core]
	if len(members) > 0 && (!slices.Contains(members, core) || !source.route(toGroup).Ready) {
		n.t.Fatalf("the source has %+v, which is not a ready mesh with a member as its core", source.route(toGroup))
	}
	for _, h := range members {
		for _, start := range []*host{h, source} {
			path := n.path(start, toGroup)
			if path[len(path)-1] != core {
				n.t.Fatalf("the way from %v ends at %v, not at the core %v", start.self, path[len(path)-1].self, core.self)
			}
			for _, on := range path {
				want[on] = 1
			}
		}
	}
	got := n.spread(source)
	for i, h := range n.hosts {
		if got[h] != want[h] {
			n.t.Fatalf("host %d gets %d copies, not %d", i, got[h], want[h])
		}
	}
}
