package nodestate

import (
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

const (
	// gatherDelay lets states share a message, and lets a neighbour's copy
	// make ours needless.
	gatherDelay = 12 * time.Millisecond
	// Up to fewPeers neighbours on a port each get a unicast, which the radio
	// retries. More share one broadcast, and a repair mends its loss.
	fewPeers = 2

	// A withdrawal cannot wait for a repair within urgentHops of its origin,
	// where the packets that it affects are turned aside.
	urgentHops     = 4
	fewPeersUrgent = 4
	urgentCopies   = 3
	// copyGap is longer than a broadcast waits for its turn, or two copies
	// would share a frame and be lost together.
	copyGap = 45 * time.Millisecond
)

// A relay is the duty to pass on the newest state of one node.
type relay struct {
	id  ID
	due unit.Instant
	// holders have been heard sending this version. A node that sends a state
	// answers for all of its neighbours, so they need no copy from us.
	holders []ID
	urgent  bool
	fetched bool
	// sent counts the rounds so far; only broadcasts are repeated.
	sent int
}

// flood holds the relays that wait.
type flood struct {
	waiting []*relay
	byID    map[ID]*relay
	// gather is when the states that are being gathered go out.
	gather unit.Instant
}

func (f *flood) overheard(id, from ID) {
	if rel := f.byID[id]; rel != nil && !slices.Contains(rel.holders, from) {
		rel.holders = append(rel.holders, from)
	}
}

func (d *Diffuser) schedule(now unit.Instant, rel relay) {
	f := &d.flood
	old := f.byID[rel.id]
	if old != nil && old.sent == 0 {
		// The newer state carries the news of the one that it replaces.
		rel.urgent = rel.urgent || old.urgent
	}
	rel.due = d.relayTime(now, &rel)
	if old != nil {
		*old = rel
		return
	}
	f.byID[rel.id] = &rel
	f.waiting = append(f.waiting, &rel)
}

func (d *Diffuser) relayTime(now unit.Instant, rel *relay) unit.Instant {
	if rel.urgent {
		return now
	}
	if f := &d.flood; f.gather < now || f.gather == 0 {
		f.gather = now.Add(d.jitter(gatherDelay))
	}
	return d.flood.gather
}

func (d *Diffuser) stepFlood(now unit.Instant) unit.Instant {
	next := unit.Never
	d.flood.waiting = slices.DeleteFunc(d.flood.waiting, func(rel *relay) bool {
		if rel.due <= now && !d.pass(now, rel) {
			delete(d.flood.byID, rel.id)
			return true
		}
		next = min(next, rel.due)
		return false
	})
	return next
}

// pass queues a state for the neighbours that need it, and reports whether it
// is to be sent again.
func (d *Diffuser) pass(now unit.Instant, rel *relay) (again bool) {
	e := d.table.entries[rel.id]
	if e == nil {
		return false
	}
	e.passed = now
	few := fewPeers
	if rel.urgent {
		few = fewPeersUrgent
	}
	for needy := d.needy(rel); len(needy) > 0; {
		port, n := needy[0].to.Port, 1
		for n < len(needy) && needy[n].to.Port == port {
			n++
		}
		if n > few {
			d.broadcasts(now, port).push(now, rel)
			again = rel.urgent
		} else {
			for _, p := range needy[:n] {
				p.push(now, rel)
			}
		}
		needy = needy[n:]
	}
	rel.sent++
	rel.due = now.Add(copyGap)
	return again && rel.sent < urgentCopies
}

// needy returns, by port, one link to each neighbour that nobody else answers
// for. Of parallel links it takes one that spends no air.
func (d *Diffuser) needy(rel *relay) []*peer {
	var needy []*peer
	for _, p := range d.peers {
		if rel.fetched && !p.informed || d.covered(rel, p.to.Node) {
			continue
		}
		if last := len(needy) - 1; last < 0 || needy[last].to.Node != p.to.Node {
			needy = append(needy, p)
		} else if needy[last].kind == Radio && p.kind != Radio {
			needy[last] = p
		}
	}
	slices.SortStableFunc(needy, func(a, b *peer) int { return int(a.to.Port) - int(b.to.Port) })
	return needy
}

func (d *Diffuser) covered(rel *relay, node ID) bool {
	answersFor := func(holder ID) bool {
		return holder == node || holder != d.table.self && d.table.linked(holder, node)
	}
	return answersFor(rel.id) || slices.ContainsFunc(rel.holders, answersFor)
}
