package lab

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
