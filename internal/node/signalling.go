package node

import (
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/internal/tdma"
)

// signals reports whether the port wins its unreserved slots by signalling. Its
// table then holds reservations only.
func (p *port) signals() bool { return p.access() == config.AccessSCR }

func (p *port) startSignalling(table *tdma.Table) {
	p.table, p.schedule = table, scr.NewSchedule(timing)
	table.Withhold(p.schedule.Signalling())
}

// signallingLag is how long a ping and its answer may wait on an scr port.
func (n *Node) signallingLag(p *port) time.Duration {
	return p.schedule.Lag() + tdma.CrowdLag(n.crowding())
}

// directToReceivers points a neighbour's other scr links at the one on its receive
// channel, while that works.
func (n *Node) directToReceivers(links map[forward.Neighbor]forward.Link) {
	for _, to := range n.neighbors.Peers() {
		if !to.Up || to.Suspect || !n.ports[to.ID.Port].signals() || !n.link(to.ID).receives {
			continue
		}
		for _, other := range n.neighbors.Peers() {
			if id := other.ID; other.Up && id.Node == to.ID.Node && n.ports[id.Port].signals() && !n.link(id).receives {
				l := links[id]
				l.Instead = to.ID
				links[id] = l
			}
		}
	}
}
