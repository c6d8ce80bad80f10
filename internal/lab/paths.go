package lab

import (
	"slices"

	"github.com/meshd/meshd/internal/radio"
)

// A hop is a link as seen from one of its ends.
type hop struct {
	device     string
	peer       *Node
	peerDevice string
}

// A graph holds each node's hops, in the order of the links.
type graph map[*Node][]hop

func graphOf(links []Link) graph {
	g := graph{}
	for _, l := range links {
		g[l.A] = append(g[l.A], hop{l.DeviceA, l.B, l.DeviceB})
		g[l.B] = append(g[l.B], hop{l.DeviceB, l.A, l.DeviceA})
	}
	return g
}

// firstHops returns, for every other node that from can reach, the first hop
// of a shortest path to it. Ties go to the earlier link.
func (g graph) firstHops(from *Node) map[*Node]hop {
	first := map[*Node]hop{}
	for queue := []*Node{from}; len(queue) > 0; queue = queue[1:] {
		at := queue[0]
		for _, h := range g[at] {
			if _, seen := first[h.peer]; seen || h.peer == from {
				continue
			}
			first[h.peer] = h
			if at != from {
				first[h.peer] = first[at]
			}
			queue = append(queue, h.peer)
		}
	}
	return first
}

// Connects reports whether a path leads between the two nodes with these numbers.
func (t Topology) Connects(from, to int) bool {
	n := planNetwork("", t)
	_, ok := graphOf(n.Links).firstHops(n.Nodes[from-1])[n.Nodes[to-1]]
	return ok
}

// Relays returns the numbers of the nodes inside a shortest path between two nodes.
func (t Topology) Relays(from, to int) []int {
	n := planNetwork("", t)
	g, goal := graphOf(n.Links), n.Nodes[to-1]
	var relays []int
	for at := g.firstHops(n.Nodes[from-1])[goal].peer; at != nil && at != goal; at = g.firstHops(at)[goal].peer {
		relays = append(relays, at.Number)
	}
	return relays
}

// ConnectsWithout is Connects, once the node with the number gone has left.
func (t Topology) ConnectsWithout(gone, from, to int) bool {
	t.Positions = slices.Clone(t.Positions)
	t.Positions[gone-1] = t.FarAway()
	return t.Connects(from, to)
}

// FarAway returns a position that is far out of every node's range.
func (t Topology) FarAway() radio.Position {
	const ranges = 100
	far := t.Positions[0]
	for _, p := range t.Positions {
		far.X = max(far.X, p.X)
	}
	far.X += ranges * t.Radio.WithDefaults().Range
	return far
}
