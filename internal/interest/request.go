package interest

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// Lifetime is how long a request keeps a mesh.
	Lifetime = 30 * time.Second
	// renewal is the rest of a lifetime at which a source asks again.
	renewal = 12 * time.Second
	// leastExtension keeps a request from being passed on each time that it
	// comes back, a little later for its time on the way.
	leastExtension = time.Second
	// hopToll is taken off a request at each hop, so that it dies out even on
	// links slower than leastExtension.
	hopToll = 50 * time.Millisecond
	// fading covers how much earlier a request may lapse at another node.
	fading = 3 * time.Second
	// afterlife is how long a node remembers its feasible distance once a mesh
	// has lapsed. It must outlast any message on its way.
	afterlife = 10 * time.Second

	// A node opens a mesh at most once in openGap, in bursts of openBurst.
	openGap   = 500 * time.Millisecond
	openBurst = 16
)

// Request says that this node has packets for a target. Call it every second
// or so for as long as it has. One source's request serves all the others.
func (t *Table) Request(now unit.Instant, target Target) {
	if i, ok := t.find(target); !ok || now >= t.meshes[i].until {
		if t.openDebt.Sub(now) > (openBurst-1)*openGap {
			t.refused++
			return
		}
		t.openDebt = max(t.openDebt, now).Add(openGap)
	}
	if m := t.open(now, target); m != nil && m.until.Sub(now) < renewal {
		m.until, m.due, t.due = now.Add(Lifetime), now, now
	}
}

// extend takes a neighbour's request.
func (m *mesh) extend(now unit.Instant, lifetime time.Duration) {
	if until := now.Add(lifetime - hopToll); until.Sub(max(m.until, now)) > leastExtension {
		m.until = until
	}
}

// outlasts reports whether the mesh is sure to stand at all nodes. Close to its
// end it has lapsed at some, and a request then takes a while to restore them.
func (m *mesh) outlasts(now unit.Instant) bool {
	if !m.wake(now, m.until.Add(-fading)) {
		m.wholeAt = unit.Never
		return false
	}
	m.wholeAt = min(m.wholeAt, now.Add(fading))
	return !m.wake(now, m.wholeAt)
}
