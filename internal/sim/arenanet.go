package sim

import (
	"errors"
	"slices"

	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

// giveUpAfter is the number of failed handshakes that cost a packet, as in Stine and de Veciana's runs.
const giveUpAfter = 6

// An ArenaNet carries packets over an Arena, one for each link that wins a round.
// Routes have the fewest hops, and cost no air. A station serves its data
// priorities strictly, each in the order of arrival, and its queues have no limit.
type ArenaNet struct {
	arena  *Arena
	routes []*qosroute.Tree
	queues [][scr.Highest + 1][]ArenaPacket // by station and priority
	wants  []scr.Want
}

// An ArenaPacket is a packet on its way.
type ArenaPacket struct {
	To       nodestate.ID
	Priority scr.Priority
	// Born is the caller's, for the delay.
	Born unit.Instant
	Hops int

	failures int
}

// An ArenaRound is what happened in a round.
type ArenaRound struct {
	// Survivors made a request, and Exchanges of them sent a packet.
	Survivors, Exchanges int
	Delivered, Dropped   []ArenaPacket
}

// ErrSplit says that some stations cannot reach the others.
var ErrSplit = errors.New("the stations do not all reach each other")

// NewArenaNet fails only with ErrSplit.
func NewArenaNet(a *Arena) (*ArenaNet, error) {
	count := len(a.stations)
	n := &ArenaNet{arena: a, queues: make([][scr.Highest + 1][]ArenaPacket, count), wants: make([]scr.Want, count)}
	states := make([]*nodestate.State, count)
	for i, s := range a.stations {
		states[i] = &nodestate.State{ID: s.id}
		for _, near := range s.neighbors {
			states[i].Links = append(states[i].Links, nodestate.Link{Peer: near.id, Kind: nodestate.Radio, Rate: unit.Mbit, Delivery: 1})
		}
	}
	graph := qosroute.NewGraph(states)
	for _, s := range a.stations {
		tree := graph.Tree(s.id, qosroute.Pure(qosroute.Airtime))
		if _, reached := tree.Cost(a.stations[0].id); !reached {
			return nil, ErrSplit
		}
		n.routes = append(n.routes, tree)
	}
	return n, nil
}

// Send queues a packet of a data priority at a station other than its destination.
func (n *ArenaNet) Send(from nodestate.ID, p ArenaPacket) {
	queue := &n.queues[from-1][p.Priority]
	*queue = append(*queue, p)
}

// Round has every station contend for its first packet.
func (n *ArenaNet) Round() (r ArenaRound) {
	for i := range n.wants {
		n.wants[i] = n.want(i)
	}
	var outcomes []scr.Outcome
	outcomes, r.Survivors = n.arena.Round(n.wants)
	for i, s := range n.arena.stations {
		if !s.survived {
			continue
		}
		queue := &n.queues[i][n.wants[i].Priority]
		switch p := &(*queue)[0]; {
		case outcomes[i].Role == scr.Sends:
			r.Exchanges++
			n.arrive(outcomes[i].Peer, *p, &r)
		case p.failures+1 < giveUpAfter:
			p.failures++
			continue
		default:
			r.Dropped = append(r.Dropped, *p)
		}
		*queue = (*queue)[1:]
	}
	return r
}

func (n *ArenaNet) want(station int) scr.Want {
	for _, queue := range slices.Backward(n.queues[station][:]) {
		if len(queue) > 0 {
			next, _ := n.routes[station].NextHop(queue[0].To)
			return scr.Want{Priority: queue[0].Priority, To: next.Node}
		}
	}
	return scr.Want{}
}

func (n *ArenaNet) arrive(at nodestate.ID, p ArenaPacket, r *ArenaRound) {
	if p.Hops, p.failures = p.Hops+1, 0; at == p.To {
		r.Delivered = append(r.Delivered, p)
	} else {
		n.Send(at, p)
	}
}
