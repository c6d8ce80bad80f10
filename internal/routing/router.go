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

// A Router finds this node's routes. Call Step after any method that takes the
// time, and again when Step asks. Only View may be called from other goroutines.
type Router struct {
	id       nodestate.ID
	log      *slog.Logger
	diffuser *nodestate.Diffuser
	table    *nodestate.Table
	own      announcer
	claims   claims

	// states are those of the reachable nodes, by ID, and tree is computed from them.
	states []*nodestate.State
	tree   *qosroute.Tree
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
	r := &Router{id: o.ID, log: o.Log, diffuser: diffuser, table: diffuser.Table()}
	r.own.want = r.initialState(o)
	r.announce(now)
	r.own.last = now.Add(-time.Hour)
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

// View returns the current routes. The pointer changes only when they do.
func (r *Router) View() *View { return r.view.Load() }

// Step does what is due, and returns the messages to send and when to call it again.
func (r *Router) Step(now unit.Instant) (out []Message, next unit.Instant) {
	if now >= r.own.due {
		r.announce(now)
	}
	if r.table.Changed() && now >= r.computeAfter {
		r.compute(now)
	}
	if now >= r.claims.due {
		r.warnOfClashes(now)
	}
	out, next = r.diffuser.Step(now)
	if r.table.Changed() {
		next = min(next, r.computeAfter)
	}
	return out, min(next, r.own.due, r.claims.due)
}

func (r *Router) compute(now unit.Instant) {
	r.states = r.table.Survey(now)
	r.tree = qosroute.NewGraph(r.states).Tree(r.id)
	r.computeAfter = now.Add(computeGap + time.Duration(len(r.states))*computeGapPerNode)
	r.claims.update(now, r.states)
	view := &View{tree: r.tree, owners: newOwners(r.table.State(r.id), r.states, r.tree)}
	if old := r.View(); old == nil || !old.same(view) {
		r.view.Store(view)
	}
}
