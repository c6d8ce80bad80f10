// Package node joins the parts of the control plane into one mesh node:
//
//	neighbor   which links work
//	meshtime   what time it is
//	routing    which way packets go
//	multicast  which nodes want a group
//	interest   which links carry a group or a destination, on demand
//	tdma       which link has which slot
//	cells      which radio has which turn, by position
//	csma       how much air is left where there are no slots
//	reserve    what flows have been promised
//
// It takes the data path's events, the user's commands and the time, and gives
// back orders for the data path and its next deadline. It does no I/O, so the
// daemon and the simulator drive the same code. One goroutine drives a Node.
package node

import (
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/capture"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/interest"
	"github.com/meshd/meshd/internal/meshtime"
	"github.com/meshd/meshd/internal/multicast"
	"github.com/meshd/meshd/internal/neighbor"
	"github.com/meshd/meshd/internal/reserve"
	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// timing is the frame. Its length is a whole number of the packet intervals of
// common voice codecs, and its slots are fine enough to fit a call closely.
var timing = slots.Timing{Slot: 500 * time.Microsecond, Slots: 80, Control: 4}

// The guards cover how late the data path wakes, with real-time priority and without.
const (
	realtimeGuard = 300 * time.Microsecond
	ordinaryGuard = 800 * time.Microsecond
)

// Options describes a node.
type Options struct {
	Config *config.Config
	// Seed is the source of all randomness, keys' salts included. Outside a
	// simulation it must be secret and new at each start.
	Seed [32]byte
	// Realtime says that the data path runs at real-time priority.
	Realtime bool
	Log      *slog.Logger
	IO       forward.IO
	// Restore is what Asked returned in an earlier run, with ends on this run's clock.
	Restore []Held
}

// A Node is a mesh node's control plane.
type Node struct {
	id      nodestate.ID
	config  *config.Config
	log     *slog.Logger
	random  *rand.Rand
	started unit.Instant

	realtime bool
	guard    time.Duration

	ports     []*port
	links     map[forward.Neighbor]*link
	neighbors *neighbor.Table
	clock     *meshtime.Keeper
	router    *routing.Router
	flows     *reserve.Agent
	groups    groups
	meshes    meshes

	// readings holds what the config and the system say of this node.
	readings  nodestate.Readings
	readAt    unit.Instant
	announced announced
	echoes    echoes
	ruleFlows []ruleFlow
	wormholes []reserve.Wormhole

	fingerprints []string
	configFlows  []configFlow
	holdings     holdings
	// rulesSettled is when no more matches can come from the rules before a reload.
	rulesSettled unit.Instant

	drops    *forward.Drops
	tap      *capture.Tap
	warnings warnings
	outbox   outbox
	// linksStale is set when the links must be handed to the other parts again.
	linksStale bool
	leaving    *farewell
}

// New returns a node and its data path, whose ports are all down.
func New(now unit.Instant, o Options) (*Node, *forward.Forwarder) {
	source := rand.NewChaCha8(o.Seed)
	random := rand.New(source)
	n := &Node{
		id: nodestate.ID(1 + random.Uint32N(1<<32-1)), config: o.Config, log: o.Log, random: random, started: now,
		readings: o.Config.Readings, readAt: now.Add(-readingInterval), realtime: o.Realtime, guard: ordinaryGuard,
		links: make(map[forward.Neighbor]*link), drops: new(forward.Drops),
	}
	if o.Realtime {
		n.guard = realtimeGuard
	}
	for i, ifc := range o.Config.Interfaces {
		n.ports = append(n.ports, &port{Interface: ifc, id: uint8(i)})
	}
	n.neighbors = neighbor.New(n.id, len(n.ports), random)
	n.groups.local = multicast.NewLocal(now)
	n.meshes.table = interest.New(n.id, random)
	n.clock = meshtime.New(now, n.guard)
	n.router = routing.New(now, routing.Options{
		ID: n.id, Name: o.Config.Name, Addresses: o.Config.Addresses, Announce: withoutDefaults(o.Config.Announce), Random: random, Log: o.Log,
	})
	if err := n.router.SetMetrics(now, o.Config.MetricsInUse(), o.Config.Mixes); err != nil {
		n.log.Error("rules go by the default metric", "reason", err)
	}
	n.flows = reserve.New(reserve.Options{Self: n.id, Network: network{n}, Random: random, Log: o.Log, Policy: policy(o.Config)})
	n.restore(now, o.Restore)
	if err := n.holdConfigFlows(now); err != nil {
		n.log.Error("not all flows of the config are held", "reason", err)
	}
	opts := forward.Options{
		Self: n.id, Keys: n.takeKeys(), Ports: len(n.ports), IO: o.IO, Drops: n.drops, Snapshot: n.snapshot(),
	}
	_, _ = source.Read(opts.Seed[:]) // never fails
	path := forward.New(opts)
	n.tap = path.Tap()
	return n, path
}

// Output is what a Step asks of the node's host.
type Output struct {
	// Orders are for the data path, to be applied together.
	Orders []forward.Order
	// Routes lists the prefixes to route into the TUN device, if RoutesChanged.
	RoutesChanged bool
	Routes        []netip.Prefix
	// Hosts lists the nodes' names and addresses, if HostsChanged.
	HostsChanged bool
	Hosts        []routing.Host
	// AskedChanged is set if Asked may give another answer.
	AskedChanged bool
	// The answers to Reserve, Echo and Capacity.
	Answers    []Answer
	Echoes     []Echoed
	Capacities []Surveyed
	// Next is when to call Step again.
	Next unit.Instant
}

// Step does what is due. Call it after any other method that takes the time.
func (n *Node) Step(now unit.Instant) Output {
	if n.leaving != nil {
		return n.stepLeaving(now)
	}
	n.watchLinksInUse(now)
	n.stepReadings(now)
	next := min(n.stepNeighbors(now), n.stepGroups(now), n.stepRouter(now), n.stepMeshes(now), n.stepEchoes(now), n.stepRules(now))
	// Flows book slots, and the ports' tables judge the bookings.
	slotsDue := n.stepAccess(now)
	flowsDue, booked := n.stepFlows(now)
	if booked {
		slotsDue = n.stepAccess(now)
	}
	n.logNewLinks()
	n.warnOfDrops(now)
	return n.flush(now, min(next, slotsDue, flowsDue, n.stepBeacons(now)))
}

// SetSystemTime makes the wall clock the mesh's time. Call it every second or so.
func (n *Node) SetSystemTime(now unit.Instant, wall time.Time) {
	n.clock.SetSystemTime(now, wall)
	n.outbox.stale = true
}

func (n *Node) stepRouter(now unit.Instant) unit.Instant {
	messages, next := n.router.Step(now)
	for _, m := range messages {
		if m.To.Port = m.Port; n.hasPort(m.To) { // and not a wormhole
			n.outbox.send(m.To, forward.RecordRouting, m.Body)
		}
	}
	if before := n.outbox.view; before != nil && n.router.View() != before {
		n.doubtLost(now, before)
		next = now // for what the doubts set off
		n.flows.RoutesChanged(now)
		n.updatePeers() // a neighbour may have begun to doze
	}
	return next
}
