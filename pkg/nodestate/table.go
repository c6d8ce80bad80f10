package nodestate

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// ghostLife is how long the state of an unreachable node is kept, so that
	// a short partition heals without the states being sent again.
	ghostLife = time.Minute

	// The table's bounds: its states, their bytes as sent, and their addresses and networks.
	maxNodes    = 1 << 14
	maxBytes    = 8 << 20
	maxPrefixes = 1 << 17

	unreachable = -1
	unsurveyed  = -2
)

// ErrTableFull reports a state for which the table has no room. The one held, if any, stays.
var ErrTableFull = errors.New("the table of node states is full")

type entry struct {
	record
	// sent is the record decoded, and state is that with the inferred links added.
	sent, state *State
	// hops is the distance at the last survey, or unreachable, or unsurveyed.
	hops int
	// purge is when the entry goes; Never while its node is reachable.
	purge unit.Instant
	// passed is when this node last passed a state of that node on.
	passed unit.Instant
	// serial orders the entries by arrival.
	serial uint64
}

// usage is how much some states take of a table's bounds.
type usage struct{ nodes, bytes, prefixes int }

func (u usage) plus(copies int, body []byte, s *State) usage {
	return usage{u.nodes + copies, u.bytes + copies*len(body), u.prefixes + copies*(len(s.Addresses)+len(s.Announce))}
}

// outgrows reports whether u is past a bound, and further than before.
func (u usage) outgrows(before usage) bool {
	return u.nodes > max(maxNodes, before.nodes) || u.bytes > max(maxBytes, before.bytes) || u.prefixes > max(maxPrefixes, before.prefixes)
}

// A Table holds the newest known state of each node. States have no lifetime
// and are never refreshed: a node is gone when no chain of links that both
// ends list leads to it.
type Table struct {
	self     ID
	entries  map[ID]*entry
	sorted   []*entry  // by ID
	arrivals []arrival // by serial

	used usage

	// serial counts the states installed, and revision the major ones.
	serial, revision uint64
	// inferring is set once any node has left links to inference.
	inferring bool

	digest  uint32
	changed bool
	// relinked is set when a link has come or gone since the last survey.
	relinked  bool
	nextPurge unit.Instant
}

func newTable(self ID) *Table {
	return &Table{self: self, entries: map[ID]*entry{}, nextPurge: unit.Never}
}

// State returns a node's state, even if it has just become unreachable, or nil.
func (t *Table) State(id ID) *State {
	if e := t.entries[id]; e != nil {
		return e.state
	}
	return nil
}

// Age returns how long ago a node issued the state that is held of it.
func (t *Table) Age(now unit.Instant, id ID) time.Duration {
	if e := t.entries[id]; e != nil {
		return now.Sub(e.born)
	}
	return 0
}

// Revision grows with every new state but those issued by [Diffuser.Amend].
func (t *Table) Revision() uint64 { return t.revision }

// Hops returns the fewest links to a node at the last survey, and whether it was reachable.
func (t *Table) Hops(id ID) (int, bool) {
	if e := t.entries[id]; e != nil && e.hops >= 0 {
		return e.hops, true
	}
	return 0, false
}

// Digest sums up the states of the nodes that were reachable at the last
// survey. Ghosts are left out, so nodes need not purge them at the same time.
func (t *Table) Digest() uint32 { return t.digest }

// Changed reports whether a state has arrived since the last survey.
func (t *Table) Changed() bool { return t.changed }

// Survey works out which nodes are reachable and returns their states, this
// node's included, in the order of their IDs.
func (t *Table) Survey(now unit.Instant) []*State {
	if t.relinked {
		t.measureHops()
	}
	t.digest, t.changed, t.relinked = 0, false, false
	states := make([]*State, 0, len(t.sorted))
	for _, e := range t.sorted {
		if e.hops == unreachable {
			e.purge = min(e.purge, now.Add(ghostLife))
			t.nextPurge = min(t.nextPurge, e.purge)
			continue
		}
		e.purge = unit.Never
		t.digest += hash(e.id, version{major: e.version.major})
		states = append(states, e.state)
	}
	return states
}

func (t *Table) measureHops() {
	for _, e := range t.sorted {
		e.hops = unreachable
	}
	own := t.entries[t.self]
	own.hops = 0
	queue := append(make([]*entry, 0, len(t.sorted)), own)
	for i := 0; i < len(queue); i++ {
		e := queue[i]
		for j := range e.state.Links {
			l := &e.state.Links[j]
			if peer := t.entries[l.Peer]; peer != nil && peer.hops == unreachable && peer.state.Reverse(e.id, l) != nil {
				peer.hops = e.hops + 1
				queue = append(queue, peer)
			}
		}
	}
}

// install stores a record that is newer than the one held.
func (t *Table) install(rec record, s *State) (*entry, error) {
	e := t.entries[rec.id]
	used := t.used.plus(1, rec.body, s)
	if e != nil {
		used = used.plus(-1, e.body, e.sent)
	}
	if rec.id != t.self && used.outgrows(t.used) {
		return nil, ErrTableFull
	}
	if t.used = used; e == nil {
		e = &entry{hops: unsurveyed, passed: rec.born}
		i, _ := slices.BinarySearchFunc(t.sorted, rec.id, func(e *entry, id ID) int { return cmp.Compare(e.id, id) })
		t.sorted = slices.Insert(t.sorted, i, e)
		t.entries[rec.id] = e
	}
	if e.state == nil || e.version.major != rec.version.major {
		t.revision++
	}
	t.relinked = t.relinked || e.state == nil || t.inferring || s.Inference != nil || !sameNeighbors(e.state, s)
	t.serial++
	e.record, e.sent, e.state, e.purge, e.serial = rec, s, s, unit.Never, t.serial
	t.noteArrival(e)
	if t.inferring = t.inferring || s.Inference != nil; t.inferring {
		t.inferLinks(e)
	}
	t.changed = true
	return e, nil
}

func sameNeighbors(a, b *State) bool {
	return slices.EqualFunc(a.Links, b.Links, func(x, y Link) bool { return x.Neighbor() == y.Neighbor() })
}

// linked reports whether a and b list each other.
func (t *Table) linked(a, b ID) bool {
	ea, eb := t.entries[a], t.entries[b]
	return ea != nil && eb != nil && ea.state.lists(b) && eb.state.lists(a)
}

// expire purges ghosts. It waits for a survey that is due, which may find
// them reachable again.
func (t *Table) expire(now unit.Instant) (next unit.Instant) {
	if t.changed {
		return unit.Never
	}
	if now < t.nextPurge {
		return t.nextPurge
	}
	t.nextPurge = unit.Never
	t.sorted = slices.DeleteFunc(t.sorted, func(e *entry) bool {
		if e.purge > now {
			t.nextPurge = min(t.nextPurge, e.purge)
			return false
		}
		delete(t.entries, e.id)
		t.used = t.used.plus(-1, e.body, e.sent)
		return true
	})
	t.pruneArrivals()
	return t.nextPurge
}
