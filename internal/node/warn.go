package node

import (
	"maps"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/unit"
)

// warnEvery is the least time between two warnings of one thing.
const warnEvery = time.Minute

type warning struct{ text, subject string }

type warnings struct {
	given map[warning]unit.Instant
	// seen holds the counts of dropCauses at the last look.
	seen [len(dropCauses)]uint64
}

// warn logs a lasting condition, once a minute for each subject.
func (n *Node) warn(now unit.Instant, text, subject string, attrs ...any) {
	w := &n.warnings
	if w.given == nil {
		w.given = make(map[warning]unit.Instant)
	}
	maps.DeleteFunc(w.given, func(_ warning, at unit.Instant) bool { return now.Sub(at) >= warnEvery })
	if _, given := w.given[warning{text, subject}]; !given {
		w.given[warning{text, subject}] = now
		n.log.Warn(text, attrs...)
	}
}

// dropCauses lists the drops that an operator can do something about.
var dropCauses = [...]struct {
	reason forward.Drop
	text   string
}{
	{forward.DropMulticastRate, "this host sends more to groups than multicast_rate allows"},
	{forward.DropBroadcastRate, "this host sends more to all nodes, or to link-local groups, than broadcast_rate allows"},
}

func (n *Node) warnOfDrops(now unit.Instant) {
	for i, cause := range dropCauses {
		if count := n.drops.Load(cause.reason); count != n.warnings.seen[i] {
			n.warnings.seen[i] = count
			n.warn(now, cause.text, "", "dropped", count)
		}
	}
}
