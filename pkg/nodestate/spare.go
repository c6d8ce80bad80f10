package nodestate

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// newsLife is how long after its arrival a state is worth spare room.
const newsLife = 30 * time.Second

// Fill returns a message of at most room bytes for a frame that goes to a
// neighbour anyway, or to all on to.Port if to.Node is zero. It holds recent
// states, each once for each receiver, and is nil if there are none that fit.
func (d *Diffuser) Fill(now unit.Instant, to Neighbor, room int) []byte {
	var o *outbox
	if to.Node == 0 {
		o = d.broadcasts(now, to.Port)
	} else if p := d.peer(to); p != nil {
		o = &p.outbox
	}
	if o == nil || o.filled == d.table.serial {
		return nil
	}
	var body []byte
	anyNews := false
	for e := range d.table.newsSince(now, o.filled, to.Node) {
		anyNews = true
		if len(body)+len(e.body) < room {
			if longer := wire.AppendTLV(body, typeState, e.append(nil, now)); len(longer) <= room {
				body, o.filled = longer, e.serial
				d.served(e.id, to)
				continue
			}
		}
		// A state that only lacks room in this frame is first in the next.
		// One that fits no frame is passed over, so it holds up no others.
		if len(body) > 0 {
			break
		}
	}
	if !anyNews {
		o.filled = d.table.serial
	}
	return body
}

// An arrival is the installing of a state. It is void once a newer one has come.
type arrival struct {
	serial uint64
	entry  *entry
}

func (a arrival) void() bool { return a.entry.serial != a.serial }

func (t *Table) noteArrival(e *entry) {
	if len(t.arrivals) > 2*len(t.sorted) {
		t.pruneArrivals()
	}
	t.arrivals = append(t.arrivals, arrival{e.serial, e})
}

func (t *Table) pruneArrivals() {
	t.arrivals = slices.DeleteFunc(t.arrivals, func(a arrival) bool { return a.void() || t.entries[a.entry.id] != a.entry })
}

// newsSince yields the recent entries installed after serial, oldest first.
func (t *Table) newsSince(now unit.Instant, serial uint64, except ID) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		first, _ := slices.BinarySearchFunc(t.arrivals, serial+1, func(a arrival, s uint64) int { return cmp.Compare(a.serial, s) })
		for _, a := range t.arrivals[first:] {
			if e := a.entry; !a.void() && e.id != except && e.hops != unreachable && now.Sub(e.born) < newsLife && !yield(e) {
				return
			}
		}
	}
}

// served spares a minor state a message of its own to those who have just got it.
func (d *Diffuser) served(id ID, to Neighbor) {
	rel := d.flood.byID[id]
	if rel == nil || !rel.minor {
		return
	}
	for _, p := range d.peers {
		if p.to == to || to.Node == 0 && p.to.Port == to.Port {
			rel.served = append(rel.served, p.to.Node)
		}
	}
}
