package interest

import "github.com/meshd/meshd/pkg/nodestate"

// An offer is a way to a core through one neighbour.
type offer struct {
	via   nodestate.Neighbor
	label label
}

// better ignores sequence numbers: the first news of a version need not come by
// the best way.
func (o offer) better(than offer) bool {
	if c := o.label.reign.compare(than.label.reign); c != 0 {
		return c > 0
	}
	return o.label.distance < than.label.distance
}

// clearlyBetter asks for an eighth less, so that near ties do not move the mesh.
func (o offer) clearlyBetter(than offer) bool {
	o.label.distance += o.label.distance / 7
	return o.better(than)
}

// follow picks the next hop among the feasible neighbours. If a much better way
// is not feasible, it has that neighbour ask the core for a new version.
func (t *Table) follow(m *mesh) {
	var feasible, barred, current offer
	for _, p := range t.peers {
		heard := m.with(p.id).heard
		o := offer{p.id, label{heard.label.version, heard.label.distance + p.cost}}
		switch {
		case !o.label.valid() || o.label.distance > maxDistance || heard.flags.has(flagFollows):
		case o.label.core == t.self: // an echo of this node's own reign
		case !heard.label.beats(m.best):
			if o.better(barred) {
				barred = o
			}
		case p.id == m.next:
			current = o
		case o.better(feasible):
			feasible = o
		}
	}
	if feasible.label.valid() && feasible.clearlyBetter(current) {
		current = feasible
	}
	m.asked = nodestate.Neighbor{}
	if m.label.core == t.self && !current.label.valid() {
		return // it stays core
	}
	m.label, m.next = current.label, current.via
	if barred.label.valid() && barred.clearlyBetter(current) {
		m.asked = barred.via
	}
}

// stuck returns the latest version that neighbours need the core to pass, or
// none if this node's own version has passed them all.
func (t *Table) stuck(m *mesh) (v version) {
	for _, p := range t.peers {
		v = later(v, m.with(p.id).heard.stuck)
	}
	if v.compare(m.label.version) < 0 {
		return version{}
	}
	return v
}
