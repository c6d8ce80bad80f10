package paper

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/routing"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// updateSlots is the paper's least interval between two updates from one node.
	updateSlots    = 50
	updateInterval = updateSlots * stineSlot
	// A node's fix and its beacon come in every so many turns, about as from gpsd and on a busy radio.
	fixTurns, beaconTurns = 3, 2
	// turnLength lets a router pass its gathering delays and empty its outboxes.
	turnLength = 60 * time.Millisecond

	// nsrRange is in metres: the first row of the paper's table of speeds.
	nsrRange = 300
)

// radio300m reaches 298.5 m, the nearest to nsrRange that whole decibels give.
var radio300m = nodestate.Propagation{TxPower: 20, Sensitivity: -99, FirstMetre: 20, Exponents: []float64{4}}

// A routerMesh is meshd's routers alone, on moving nodes. Each has a turn once in
// updateInterval, in which it learns who is in range, computes its routes and
// sends all that it has. Nothing in range is lost.
type routerMesh struct {
	nodes []*routerNode
	infer bool
	slot  int
	// bytes counts the routing messages sent.
	bytes int
}

type routerNode struct {
	*routing.Router
	*scenario.Walk
	id nodestate.ID
	// clock is the latest time that the router has been given.
	clock unit.Instant
	turns int
	links []nodestate.Link
}

func newRouterMesh(count int, area scenario.Area, mobility scenario.Mobility, seed uint64) *routerMesh {
	m := new(routerMesh)
	for i := range uint64(count) {
		id := nodestate.ID(i + 1)
		m.nodes = append(m.nodes, &routerNode{
			id: id, Walk: mobility.NewWalk(area, rand.New(rand.NewPCG(seed, 2*i))),
			Router: routing.New(0, routing.Options{ID: id, Random: rand.New(rand.NewPCG(seed, 2*i+1))}),
		})
	}
	return m
}

func (m *routerMesh) run(ctx context.Context, d time.Duration) error {
	for end := m.slot + int(d/stineSlot); m.slot < end && ctx.Err() == nil; m.slot++ {
		elapsed := time.Duration(m.slot) * stineSlot
		for _, n := range m.nodes {
			n.Advance(elapsed)
		}
		for i := m.slot % updateSlots; i < len(m.nodes); i += updateSlots {
			if err := m.turn(m.nodes[i], unit.Instant(elapsed)); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// linksOf returns the links that a node truly has.
func (m *routerMesh) linksOf(n *routerNode) (links []nodestate.Link) {
	for _, other := range m.nodes {
		if other != n && n.At.Within(nsrRange, other.At) {
			links = append(links, nodestate.Link{Peer: other.id, Kind: nodestate.Radio, Rate: unit.Mbit, Delivery: 1})
		}
	}
	return links
}

func (m *routerMesh) turn(n *routerNode, now unit.Instant) error {
	if err := m.observe(n, now); err != nil {
		return err
	}
	for at := now; at < now.Add(turnLength); {
		var out []routing.Message
		out, at = n.Step(n.tick(at))
		for _, message := range out {
			if err := m.send(n, now, message); err != nil {
				return err
			}
		}
	}
	if n.turns++; n.turns%beaconTurns == 0 {
		for _, l := range n.links {
			peer := m.nodes[l.Peer-1]
			peer.HeardDigest(peer.tick(now), routing.Neighbor{Node: n.id}, n.Digest())
		}
	}
	return nil
}

func (m *routerMesh) observe(n *routerNode, now unit.Instant) error {
	if links := m.linksOf(n); !slices.Equal(links, n.links) {
		n.links = links
		n.SetLinks(n.tick(now), links)
	}
	if n.turns%fixTurns != 0 {
		return nil
	}
	r := nodestate.Readings{Propagation: &radio300m, Fix: &nodestate.Fix{Position: nodestate.Position{X: n.At.X, Y: n.At.Y}, Velocity: n.Velocity}}
	if m.infer {
		r.Inference = &nodestate.Inference{Rate: unit.Mbit}
	}
	return n.SetReadings(n.tick(now), r)
}

func (m *routerMesh) send(n *routerNode, now unit.Instant, message routing.Message) error {
	m.bytes += len(message.Body)
	for _, l := range n.links {
		if peer := m.nodes[l.Peer-1]; message.To.Node == 0 || message.To.Node == peer.id {
			if err := peer.Receive(peer.tick(now), routing.Neighbor{Node: n.id}, message.Body); err != nil {
				return err
			}
		}
	}
	return nil
}

// tick keeps a router's time from going back: its own turn takes it ahead of the mesh's.
func (n *routerNode) tick(now unit.Instant) unit.Instant {
	n.clock = max(n.clock, now)
	return n.clock
}
