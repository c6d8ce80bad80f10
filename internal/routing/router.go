// Package routing is a node's control plane for routes. It decides what the
// node announces, keeps the table of node states, and publishes an immutable
// [View] for the data path. It does no I/O.
package routing

import (
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

type (
	// Neighbor is the other end of one of this node's links.
	Neighbor = nodestate.Neighbor
	// Message is to be sent to a neighbour's Router, or to all on a port.
	Message = nodestate.Message
	// Hop is one link of a path.
	Hop = qosroute.Hop
)

// Options configures a Router.
type Options struct {
	// ID must not be zero.
	ID   nodestate.ID
	Name string
	// Addresses are the node's own; Announce lists the networks behind it.
	Addresses, Announce []netip.Prefix
	// Random jitters the timers. If nil, it is seeded from the ID.
	Random *rand.Rand
	// Log may be nil.
	Log *slog.Logger
}

// While states pour in, routes are computed at most once in computeGap plus
// computeGapPerNode for each node, which bounds the share of a core they take.
const (
	computeGap        = 5 * time.Millisecond
	computeGapPerNode = 50 * time.Microsecond
)

// While a large mesh forms or merges, routes to the newcomers can wait: the gap
// is taken once for each formingStep nodes, up to formingGaps times.
const (
	formingStep = 64
	formingGaps = 8
)

// A Router finds this node's routes. Call Step after any method that takes the
// time, and again when Step asks. Only View may be called from other goroutines.
type Router struct {
	id       nodestate.ID
	log      *slog.Logger
	diffuser *nodestate.Diffuser
	table    *nodestate.Table
	own      announcer
	gauges   []*gauge // by neighbour
	sensors  sensors
	terrain  terrain
	mixes    mixNames
	claims   claims
	roll     *roll

	// states are those of the reachable nodes, by ID.
	states []*nodestate.State
	// revision is the table's when the view was computed.
	revision uint64
	// inUse holds the base metrics that count in some node's tables.
	inUse metricSet
	// computeAfter is the earliest time at which routes are computed again.
	computeAfter unit.Instant
	view         atomic.Pointer[View]
}

// New returns a Router that knows only its own node. It leaves out, with a
// warning, any setting that other nodes would refuse.
func New(now unit.Instant, o Options) *Router {
	if o.Log == nil {
		o.Log = slog.New(slog.DiscardHandler)
	}
	if o.Random == nil {
		o.Random = rand.New(rand.NewPCG(uint64(o.ID), 0))
	}
	diffuser, err := nodestate.NewDiffuser(now, nodestate.State{ID: o.ID}, o.Random)
	if err != nil {
		panic("routing: " + err.Error())
	}
	r := &Router{id: o.ID, log: o.Log, diffuser: diffuser, table: diffuser.Table(), inUse: setOf(qosroute.Airtime)}
	r.sensors.queue = newDamper(now)
	r.own.want, r.own.told = r.initialState(o), nodestate.State{ID: o.ID}
	r.announce(now)
	r.own.last, r.own.recheck = now.Add(-time.Hour), unit.Never
	r.compute(now)
	return r
}

// Receive takes a routing message, which it does not keep. An error means that
// some of it was dropped; it wraps [nodestate.ErrImpossible] for a bad value.
func (r *Router) Receive(now unit.Instant, from Neighbor, message []byte) error {
	return r.diffuser.Receive(now, from, message)
}

// Digest sums up the table, for this node's beacons.
func (r *Router) Digest() uint32 { return r.table.Digest() }

// HeardDigest takes the digest in a neighbour's beacon.
func (r *Router) HeardDigest(now unit.Instant, from Neighbor, digest uint32) {
	r.diffuser.HeardDigest(now, from, digest)
}

// LoopSeen says that a packet for dst has come back to this node or run out of
// hops. It makes this node and its next hop compare their tables at once, and
// may be called for every such packet.
func (r *Router) LoopSeen(now unit.Instant, dst nodestate.ID, metric qosroute.MetricID) {
	next, _ := r.View().NextHop(dst, metric)
	r.diffuser.LoopSeen(now, next)
}

// Fill returns a message of at most room bytes for the spare room of a frame
// to a neighbour, or to all on to.Port if to.Node is zero; nil if there is no
// news. The receiver takes it like any other. It needs no Step after it.
func (r *Router) Fill(now unit.Instant, to Neighbor, room int) []byte {
	return r.diffuser.Fill(now, to, room)
}

// View returns the current routes. The pointer changes only when something
// that routes depend on does, somewhere in the mesh.
func (r *Router) View() *View { return r.view.Load() }

// Step does what is due, and returns the messages to send and when to call it again.
func (r *Router) Step(now unit.Instant) (out []Message, next unit.Instant) {
	if now >= r.own.recheck {
		r.review(now)
	}
	if now >= r.own.due {
		r.announce(now)
	}
	if r.table.Changed() && now >= r.computeAfter {
		r.compute(now)
		// A neighbour's new course, or a metric that has come into use, may be news.
		r.review(now)
	}
	if now >= r.claims.due {
		r.warnOfClashes(now)
	}
	out, next = r.diffuser.Step(now)
	if r.table.Changed() {
		next = min(next, r.computeAfter)
	}
	return out, min(next, r.own.due, r.own.recheck, r.claims.due)
}

func (r *Router) compute(now unit.Instant) {
	states := r.table.Survey(now)
	gap := computeGap + time.Duration(len(states))*computeGapPerNode
	if len(states) > len(r.states)+1 {
		gap *= time.Duration(clamp(len(states)/formingStep, 1, formingGaps))
	}
	if r.table.Revision() != r.revision {
		r.route(now, states)
	}
	r.states, r.computeAfter = states, now.Add(gap)
}

func (r *Router) route(now unit.Instant, states []*nodestate.State) {
	if r.roll == nil || !sameRoll(r.View().states, states) {
		r.roll = newRoll(r.table.State(r.id), states)
		r.claims.update(now, states)
	}
	view := newView(r.id, states, r.roll, r.mixes)
	r.states, r.revision, r.inUse = states, r.table.Revision(), weighed(view.catalog)
	r.view.Store(view)
}
