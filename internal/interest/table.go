package interest

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// MaxMeshes is the most meshes that a node keeps.
const MaxMeshes = 256

// A Link is a working link to a neighbour.
type Link struct {
	To   nodestate.Neighbor
	Cost time.Duration
}

// A Message is to be sent to one neighbour.
type Message struct {
	To   nodestate.Neighbor
	Body []byte
}

// Output is what a Step gives out.
type Output struct {
	Messages []Message
	// Changed is set if Routes has.
	Changed bool
	// Refused counts the requests that met a limit since the last Step.
	Refused int
}

// A Table is one node's part in all meshes.
type Table struct {
	self   nodestate.ID
	random *rand.Rand
	groups []netip.Addr
	// meshes is in the order of their targets, and peers in that of their links.
	meshes []*mesh
	peers  []*peer
	// number is that of the last message sent.
	number uint64
	// openDebt runs ahead of the clock as this node opens meshes.
	openDebt unit.Instant
	refused  int
	due      unit.Instant
}

// New returns a Table without links or groups.
func New(self nodestate.ID, random *rand.Rand) *Table {
	return &Table{self: self, random: random, due: unit.Never}
}

// SetGroups replaces the groups of which this node is a member.
func (t *Table) SetGroups(now unit.Instant, groups []netip.Addr) {
	t.groups = slices.SortedFunc(slices.Values(groups), netip.Addr.Compare)
	t.reviewAll(now)
}

func (t *Table) isMember(target Target) bool {
	_, joined := slices.BinarySearchFunc(t.groups, target.Group, netip.Addr.Compare)
	return joined || target.Node == t.self
}

// SetLinks replaces the links.
func (t *Table) SetLinks(now unit.Instant, links []Link) {
	peers := make([]*peer, 0, len(links))
	for _, l := range links {
		p := t.peer(l.To)
		if p == nil {
			p = &peer{id: l.To, due: unit.Never}
			for _, m := range t.meshes {
				m.with(l.To).restart()
			}
		}
		// A link must cost something, or labels would not rise across it.
		p.cost = min(max(l.Cost.Truncate(time.Microsecond), time.Microsecond), maxDistance)
		peers = append(peers, p)
	}
	slices.SortFunc(peers, func(a, b *peer) int { return a.id.Compare(b.id) })
	t.peers = peers
	t.reviewAll(now)
}

func (t *Table) peer(id nodestate.Neighbor) *peer {
	if i, ok := slices.BinarySearchFunc(t.peers, id, func(p *peer, id nodestate.Neighbor) int { return p.id.Compare(id) }); ok {
		return t.peers[i]
	}
	return nil
}

func (t *Table) find(target Target) (int, bool) {
	return slices.BinarySearchFunc(t.meshes, target, func(m *mesh, target Target) int { return m.target.compare(target) })
}

// open returns the mesh of a target, or nil if there is no room for it.
func (t *Table) open(now unit.Instant, target Target) *mesh {
	i, ok := t.find(target)
	if !ok {
		if len(t.meshes) >= MaxMeshes {
			t.refused++
			return nil
		}
		t.meshes = slices.Insert(t.meshes, i, newMesh(now, target))
	}
	return t.meshes[i]
}

func (t *Table) reviewAll(now unit.Instant) {
	for _, m := range t.meshes {
		m.due, t.due = now, now
	}
}

// Step does what is due, and returns when to call it again. Call it after any
// other method that takes the time.
func (t *Table) Step(now unit.Instant) (Output, unit.Instant) {
	out := Output{Refused: t.refused}
	if t.refused = 0; now < t.due {
		return out, t.due
	}
	for _, m := range t.meshes {
		if now >= m.due {
			out.Changed = t.review(now, m) || out.Changed
		}
	}
	t.meshes = slices.DeleteFunc(t.meshes, func(m *mesh) bool { return m.due == unit.Never })
	next := unit.Never
	for _, p := range t.peers {
		if now >= p.due {
			out.Messages = t.send(now, p, out.Messages)
		}
		next = min(next, p.due)
	}
	for _, m := range t.meshes {
		next = min(next, m.due)
	}
	t.due = next
	return out, next
}

// Routes returns this node's part in each mesh that is wanted, in the order of
// their targets. The caller must not change their Links.
func (t *Table) Routes() []Route {
	var routes []Route
	for _, m := range t.meshes {
		if m.route.Target == m.target {
			routes = append(routes, m.route)
		}
	}
	return routes
}
