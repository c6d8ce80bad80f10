package scenario

import (
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// feedPeriod is that of gpsd's fixes, and of the daemon's look at the driver
// and the wall clock.
const feedPeriod = time.Second

// wallEpoch is what a perfect wall clock reads when a run starts.
var wallEpoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

func (l *Live) feedAll() {
	for i := range l.Hosts {
		l.feed(Number(i + 1))
	}
}

// feed tells a node what the daemon would learn from its system.
func (l *Live) feed(number Number) {
	h, b := l.Host(number), &l.bodies[number.index()]
	if h.Node == nil {
		return
	}
	h.Do(func(n *node.Node, now unit.Instant) {
		if h.Config.Clock == config.ClockSystem {
			n.SetSystemTime(now, wallEpoch.Add(time.Duration(l.Now())))
		}
		if h.Config.GPSD != "" {
			n.SetFix(now, &nodestate.Fix{Position: nodestate.Position{X: b.at.X, Y: b.at.Y}, Velocity: b.velocity})
		}
		if l.Scenario.Radio.PathLoss != nil {
			for port, id := range b.stations {
				n.SetStations(now, forward.PortID(port), l.Stations(id))
			}
		}
		if b.greeted != n { // A gateway's uplink always works here.
			_ = n.SetAnnounce(now, h.Config.Announce) // the config's parser has checked them
		}
	})
	if b.greeted != h.Node {
		b.greeted = h.Node
		for _, group := range b.groups {
			h.Join(group)
		}
	}
}

// A body is where a host is.
type body struct {
	at       radio.Position
	velocity nodestate.Vector
	stations []radio.StationID // by port
	groups   []netip.Addr
	// kills holds the faults that keep meshd down.
	kills []*Fault
	// greeted is the node that has been told of its networks and groups.
	greeted *node.Node
}

// Move carries a node, with all its radios, to another place.
func (l *Live) Move(n Number, to radio.Position) {
	b := &l.bodies[n.index()]
	b.at = to
	for _, id := range b.stations {
		l.Air.Move(id, to)
	}
}
