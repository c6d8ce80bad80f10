package interest

import (
	"cmp"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
)

// A reign is one core's time in office. The later term wins, and within a term
// the higher ID. Without terms, the successor of a lost core could rank below
// it, and labels would have to fall.
type reign struct {
	term uint64
	core nodestate.ID
}

func (r reign) compare(o reign) int {
	return cmp.Or(cmp.Compare(r.term, o.term), cmp.Compare(r.core, o.core))
}

// A version is one round of a core's announcements. The zero value is none.
type version struct {
	reign
	sequence uint64
}

func (v version) valid() bool { return v.core != 0 }

func (v version) compare(o version) int {
	return cmp.Or(v.reign.compare(o.reign), cmp.Compare(v.sequence, o.sequence))
}

func later(a, b version) version {
	if a.compare(b) >= 0 {
		return a
	}
	return b
}

// A label says how good a node's way to the core is. The zero value is no way.
//
// Each node remembers the best label that it has ever had, whose distance is the
// feasible distance, and follows only a neighbour that announced a better one.
// The remembered labels therefore rise strictly along next hops, however old the
// announcements are, and no loop can close.
type label struct {
	version
	distance time.Duration
}

func (l label) beats(o label) bool {
	return cmp.Or(l.compare(o.version), cmp.Compare(o.distance, l.distance)) > 0
}
