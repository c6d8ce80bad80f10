package interest

import (
	"math"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// patience is how long a member that has lost its way waits for a repair
	// before it takes the core for gone.
	patience = time.Second
	// ballot is the time over which members stand, the highest ID first, so that
	// most hear of the winner before their turn.
	ballot = 400 * time.Millisecond
	// versionGap is the least time between two versions of one core.
	versionGap = 200 * time.Millisecond
)

// elect has a member without a core stand as one, and a core do its duties.
func (t *Table) elect(now unit.Instant, m *mesh) {
	member, core := t.isMember(m.target), m.label.core == t.self
	switch {
	case core && !member:
		m.label = label{}
	case core:
		if stuck := t.stuck(m); stuck.valid() && !m.wake(now, m.issuedAt.Add(versionGap)) {
			t.issue(now, m, stuck)
		}
	case member && !m.label.valid():
		if m.standAt == unit.Never {
			m.standAt = now.Add(t.candidacy(m))
		}
		if m.wake(now, m.standAt) {
			return
		}
		t.issue(now, m, m.best.version)
	}
	m.standAt = unit.Never
}

// candidacy returns how long this member waits before it stands.
func (t *Table) candidacy(m *mesh) time.Duration {
	if !m.target.isGroup() {
		return 0
	}
	wait := time.Duration(float64(ballot+2*t.spread()) * (1 - float64(t.self)/math.MaxUint32))
	if m.best.valid() {
		wait += patience + 2*t.spread()
	}
	return wait
}

// issue makes this node the core of a version later than past.
func (t *Table) issue(now unit.Instant, m *mesh, past version) {
	next := version{reign: reign{term: past.term + 1, core: t.self}}
	if m.label.valid() && past.reign == m.label.reign {
		next = version{past.reign, past.sequence + 1}
	}
	m.label, m.issuedAt = label{version: next}, now
}
