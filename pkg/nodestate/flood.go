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
	// A withdrawal cannot wait for a repair.
	fewPeersUrgent = 4

	// A node h hops from the origin passes its minor states on at most once
	// in h times slowdownPerHop.
	slowdownPerHop = 2 * time.Second
)

// A relay is the duty to pass on the newest state of one node.
type relay struct {
	id  ID
	due unit.Instant
	// holders have been heard sending this version. A node that sends a state
	// answers for all of its neighbours, so they need no copy from us.
	holders []ID
	// served have got this version from us by other means.
	served  []ID
	urgent  bool
	minor   bool
	fetched bool
}

// flood holds the relays that wait.
type flood struct {
	waiting []*relay
	byID    map[ID]*relay
	// gather is when the states that are being gathered go out.
	gather unit.Instant
	// hasteUntil is when minor states are slowed again after a loop.
	hasteUntil unit.Instant
}

func (f *flood) overheard(id, from ID) {
	if rel := f.byID[id]; rel != nil && !slices.Contains(rel.holders, from) {
		rel.holders = append(rel.holders, from)
	}
}

func (d *Diffuser) schedule(now unit.Instant, rel relay) {
	f := &d.flood
	old := f.byID[rel.id]
	if old != nil {
		// The newer state carries the news of the one that it replaces.
		rel.urgent = rel.urgent || old.urgent
		rel.minor = rel.minor && old.minor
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
	f := &d.flood
	if f.gather < now {
		f.gather = now.Add(d.jitter(gatherDelay))
	}
	if e := d.table.entries[rel.id]; rel.minor && e.hops > 0 && now >= f.hasteUntil {
		return max(f.gather, e.passed.Add(time.Duration(e.hops)*slowdownPerHop))
	}
	return f.gather
}

func (d *Diffuser) stepFlood(now unit.Instant) unit.Instant {
	next := unit.Never
	d.flood.waiting = slices.DeleteFunc(d.flood.waiting, func(rel *relay) bool {
		if rel.due <= now {
			d.pass(now, rel)
			delete(d.flood.byID, rel.id)
			return true
		}
		next = min(next, rel.due)
		return false
	})
	return next
}

// pass queues a state for the neighbours that need it.
func (d *Diffuser) pass(now unit.Instant, rel *relay) {
	e := d.table.entries[rel.id]
	if e == nil {
		return
	}
	e.passed = now
	few := fewPeers
	if rel.urgent {
		few = fewPeersUrgent
		d.passDownTree(now, rel)
	}
	for needy := d.needy(rel); len(needy) > 0; {
		port, n := needy[0].to.Port, 1
		for n < len(needy) && needy[n].to.Port == port {
			n++
		}
		if n > few || n > 1 && d.crowded(port) {
			d.broadcasts(now, port).push(now, rel)
		} else {
			for _, p := range needy[:n] {
				p.push(now, rel)
			}
		}
		needy = needy[n:]
	}
}

// crowded reports whether a port has so many neighbours that the others' copies
// make up for a lost broadcast, and that air is too short for several frames.
func (d *Diffuser) crowded(port uint8) bool {
	heard := 0
	for _, p := range d.peers {
		if p.to.Port == port {
			heard++
		}
	}
	return heard > fewPeersUrgent
}

// needy returns, by port, one link to each neighbour that nobody else answers for.
func (d *Diffuser) needy(rel *relay) []*peer {
	return d.bestLinks(func(p *peer) bool {
		return (p.informed || !rel.fetched) && !slices.Contains(rel.served, p.to.Node) && !d.covered(rel, p.to.Node)
	})
}

// bestLinks returns, by port, one link to each wanted neighbour. Of parallel
// links it takes one that spends no air.
func (d *Diffuser) bestLinks(wanted func(*peer) bool) []*peer {
	var best []*peer
	for _, p := range d.peers {
		if !wanted(p) {
			continue
		}
		if last := len(best) - 1; last < 0 || best[last].to.Node != p.to.Node {
			best = append(best, p)
		} else if best[last].kind == Radio && p.kind != Radio {
			best[last] = p
		}
	}
	slices.SortStableFunc(best, func(a, b *peer) int { return int(a.to.Port) - int(b.to.Port) })
	return best
}

func (d *Diffuser) covered(rel *relay, node ID) bool {
	answersFor := func(holder ID) bool {
		return holder == node || holder != d.table.self && d.table.linked(holder, node)
	}
	return answersFor(rel.id) || slices.ContainsFunc(rel.holders, answersFor)
}
