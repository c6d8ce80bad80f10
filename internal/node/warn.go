package node

import (
	"maps"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/neighbor"
	"github.com/meshd/meshd/pkg/unit"
)

// warnEvery is the least time between two warnings of one thing.
const warnEvery = time.Minute

// maxWarnings bounds those of one such time.
const maxWarnings = 256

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
	if _, given := w.given[warning{text, subject}]; !given && len(w.given) < maxWarnings {
		w.given[warning{text, subject}] = now
		n.log.Warn(text, attrs...)
	}
}

// warnOfUnknownRates gives a driver time: it has no rate until it has sent to a station.
func (n *Node) warnOfUnknownRates() {
	const readings = 10
	for _, p := range n.ports {
		heard := func(peer *neighbor.Peer) bool { return peer.Up && peer.ID.Port == p.id }
		if !p.onAir() || p.Rate > 0 || p.info.Rate > 0 || !slices.ContainsFunc(n.neighbors.Peers(), heard) {
			p.unrated = 0
		} else if p.unrated++; p.unrated == readings {
			n.log.Warn("the driver gives no bit rate, so the slowest is assumed; set rate to use more", "interface", p.Name, "rate", slowestRadio)
		}
	}
}

// dropCauses lists the drops that an operator can do something about.
var dropCauses = [...]struct {
	reason forward.Drop
	text   string
}{
	{forward.DropMulticastRate, "this host sends more to groups than multicast_rate allows"},
	{forward.DropBroadcastRate, "this host sends more to all nodes, or to link-local groups, than broadcast_rate allows"},
	{forward.DropTooManyStates, "the table of node states is full, so some nodes are unknown or out of date here"},
	{forward.DropTooManyFlows, "this node takes part in as many flows or searches as it can, and turns more away"},
}

func (n *Node) warnOfDrops(now unit.Instant) {
	for i, cause := range dropCauses {
		if count := n.drops.Load(cause.reason); count != n.warnings.seen[i] {
			n.warnings.seen[i] = count
			n.warn(now, cause.text, "", "dropped", count)
		}
	}
}
