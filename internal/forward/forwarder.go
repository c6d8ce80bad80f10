// Package forward is the data path of a node:
//
//	TUN → classify and police → next hop → per-neighbour queues → link access → pack, seal → port
//
// It does no I/O, takes no lock and allocates nothing for a packet. It learns
// what to do from the control plane's Orders, chiefly an immutable Snapshot,
// and tells it what it has heard through Events. One goroutine drives it.
package forward

import (
	"math/rand/v2"

	"github.com/meshd/meshd/internal/capture"
	"github.com/meshd/meshd/internal/fq"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// PortID is the index of an interface in the config.
type PortID uint8

// IO takes what a Forwarder gives out. Bytes are valid only during the call.
type IO interface {
	// Transmit hands a frame to a port's driver.
	Transmit(port PortID, to linklayer.Addr, frame []byte)
	// Deliver hands an IP packet to the local host.
	Deliver(packet []byte)
	// Notify hands an event to the control plane without waiting. It reports
	// whether there was room.
	Notify(Event) bool
}

// Options are what a Forwarder starts with.
type Options struct {
	Self nodestate.ID
	// Keys is in force until a SetKeys order. It must not be empty.
	Keys  linklayer.KeyRing
	Ports int
	// Seed must be unpredictable outside simulations: sessions derive from it.
	Seed  [32]byte
	IO    IO
	Drops *Drops
	// Snapshot is in force until the first one arrives as an Order.
	Snapshot *Snapshot
}

// A Forwarder moves packets between the TUN device and the ports.
type Forwarder struct {
	self   nodestate.ID
	io     IO
	drops  *Drops
	random *rand.Rand
	snap   *Snapshot

	ports      []*port
	peers      map[Neighbor]*peer
	flows      flowTable
	meters     meters
	matches    recent[Matched]
	wanted     recent[Wanted]
	groups     groupState
	complaints complaints
	tap        capture.Tap

	pool     fq.Pool
	hashSeed uint64
	frame    []byte // the frame being packed
	reports  reporter

	// Of the frame being opened: its last packet, and room to expand the next.
	model    model
	expanded []byte
}

// New returns a Forwarder that knows no neighbour yet.
func New(o Options) *Forwarder {
	source := rand.NewChaCha8(o.Seed)
	f := &Forwarder{
		self:     o.Self,
		io:       o.IO,
		drops:    o.Drops,
		random:   rand.New(source),
		snap:     o.Snapshot,
		peers:    make(map[Neighbor]*peer),
		hashSeed: source.Uint64(),
	}
	for i := range o.Ports {
		self := linklayer.PeerID{Node: o.Self, Port: uint8(i)}
		f.ports = append(f.ports, &port{
			id:           PortID(i),
			refusalAfter: make(map[Drop]unit.Instant),
			Port:         &o.Snapshot.Ports[i],
			endpoint:     linklayer.NewEndpoint(o.Keys, self, source),
		})
	}
	return f
}

// Flush sends what may go at now, and returns when to call it again. Call it
// after each batch of input too.
func (f *Forwarder) Flush(now unit.Instant) unit.Instant {
	f.stepReceipts(now)
	next := f.feedWormholes(now)
	for _, p := range f.ports {
		next = min(next, f.stepContest(now, p))
		next = min(next, f.flushPort(now, p))
	}
	return min(next, f.groups.due, f.report(now), f.reportMeters(now))
}

// Timed reports whether a port's frames must be passed on as soon as they come,
// because clocks and delays are read from the time of their arrival.
func (f *Forwarder) Timed(id PortID) bool { return f.ports[id].Radio }

// Count records drops that happened outside the Forwarder.
func (f *Forwarder) Count(reason Drop, n int) { f.drops.Add(reason, n) }

func (f *Forwarder) discard(p *fq.Packet, reason Drop) {
	f.drops.Add(reason, 1)
	f.pool.Put(p)
}

func (f *Forwarder) notify(e Event) {
	if !f.io.Notify(e) {
		f.drops.Add(DropControlBusy, 1)
	}
}
