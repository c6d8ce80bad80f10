package neighbor

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/meshd/meshd/internal/meshtime"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// After a change, beacons come at this interval and then ever less often.
	shortestInterval = 100 * time.Millisecond
	// maxInterval bounds what a neighbour may announce.
	maxInterval = time.Minute
)

// A Hello is the part of a beacon that says who is heard.
type Hello struct {
	// Interval is the longest that the next one may take; zero says goodbye.
	Interval time.Duration
	Heard    []Entry
}

// An Entry is one port of one node that the sender hears.
type Entry struct {
	Node     nodestate.ID
	Port     uint8
	Delivery float64
	// Echo is zero where there is none; a true zero is sent as one.
	Echo meshtime.Echo
}

// Append appends the Hello's encoding.
func (h Hello) Append(b []byte) []byte {
	b = binary.AppendUvarint(b, uint64(h.Interval.Milliseconds()))
	for _, e := range h.Heard {
		b = binary.BigEndian.AppendUint32(b, uint32(e.Node))
		b = append(b, e.Port, uint8(math.Round(e.Delivery*math.MaxUint8)))
		b = binary.BigEndian.AppendUint16(b, uint16(e.Echo))
	}
	return b
}

// ParseHello reads what Append wrote.
func ParseHello(b []byte) (Hello, error) {
	r := wire.NewReader(b)
	h := Hello{Interval: time.Duration(r.Count(int(maxInterval.Milliseconds()))) * time.Millisecond}
	for r.Len() > 0 {
		h.Heard = append(h.Heard, Entry{
			Node: nodestate.ID(r.U32()), Port: r.U8(), Delivery: float64(r.U8()) / math.MaxUint8, Echo: meshtime.Echo(r.U16()),
		})
	}
	return h, r.Err()
}

// HeardHello takes a neighbour's Hello, and returns its entry for this node.
func (t *Table) HeardHello(now unit.Instant, from nodestate.Neighbor, h Hello) (Entry, bool) {
	p := t.byID[from]
	if p == nil {
		return Entry{}, false
	}
	if h.Interval == 0 {
		t.forget(func(q *Peer) bool { return q == p })
		return Entry{}, false
	}
	p.interval = h.Interval
	for _, e := range h.Heard {
		if e.Node == t.self && e.Port == from.Port {
			p.hearsUs, p.outbound = true, e.Delivery
			return e, true
		}
	}
	// A beacon that was written before the link came up may arrive after.
	if p.hearsUs && now.Sub(p.proven) > 2*shortestInterval {
		t.out.Changed = t.out.Changed || p.Up
		p.Up, p.hearsUs, p.pings = false, false, 0
		t.Stir(now, from.Port)
	}
	return Entry{}, false
}

// schedule says when a port's next beacon is due.
type schedule struct {
	due      unit.Instant
	interval time.Duration
}

// Stir has a port send a beacon now, and the next ones soon.
func (t *Table) Stir(now unit.Instant, port uint8) {
	if s := &t.beacons[port]; s.interval != shortestInterval {
		*s = schedule{due: now}
	}
}

// HelloDue returns when a port should next send a beacon.
func (t *Table) HelloDue(port uint8) unit.Instant { return t.beacons[port].due }

// Hello returns the Hello for a beacon that goes now, and has the next one
// follow within longest.
func (t *Table) Hello(now unit.Instant, port uint8, longest time.Duration, clock *meshtime.Keeper) Hello {
	s := &t.beacons[port]
	if now >= s.due {
		s.interval *= 2
	}
	s.interval = min(max(s.interval, shortestInterval), longest)
	s.due = now.Add(s.interval - time.Duration(t.random.Int64N(int64(s.interval/4))))
	h := Hello{Interval: s.interval}
	for _, p := range t.peers {
		if p.ID.Port != port || p.Silent {
			continue
		}
		e := Entry{Node: p.ID.Node, Port: p.ID.PeerPort, Delivery: p.inbound}
		if echo, ok := clock.Echo(now, p.ID); ok {
			e.Echo = max(echo, 1)
		}
		h.Heard = append(h.Heard, e)
	}
	return h
}
