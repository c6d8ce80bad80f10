package node

import (
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/unit"
)

// PortInfo is what the system says of an interface.
type PortInfo struct {
	Up  bool
	MTU int
	// Rate is the driver's figure, or zero.
	Rate  unit.Rate
	Radio bool
}

// port is one configured interface.
type port struct {
	config.Interface
	id   uint8
	info PortInfo
	// table is nil unless the port is up and slotted.
	table *tdma.Table
}

// slowestRadio is assumed of a radio whose rate no one knows: too low a guess
// wastes air, but too high a one would overrun the slots.
const slowestRadio = 6 * unit.Mbit

func (p *port) access() config.Access {
	switch {
	case p.Access != config.AccessAuto:
		return p.Access
	case p.info.Radio:
		return config.AccessTDMA
	default:
		return config.AccessWire
	}
}

func (p *port) slotted() bool { return p.access() == config.AccessTDMA }

// rate is zero only for a wire of unknown speed.
func (p *port) rate() unit.Rate {
	switch {
	case p.Rate > 0:
		return p.Rate
	case p.info.Rate == 0 && p.slotted():
		return slowestRadio
	}
	return p.info.Rate
}

// SetPort follows an interface's state.
func (n *Node) SetPort(now unit.Instant, id forward.PortID, info PortInfo) {
	p := n.ports[id]
	if info.Up && info.MTU < tdma.LeastMTU {
		n.warn(now, "an interface is not used, for its MTU is too small", p.Name, "interface", p.Name, "mtu", info.MTU, "least", tdma.LeastMTU)
		info.Up = false
	}
	wasUp, wasSlotted := p.info.Up, p.slotted()
	p.info = info
	if !info.Up || p.slotted() != wasSlotted {
		p.table, wasUp = nil, false
		n.neighbors.PortDown(p.id)
	}
	n.linksStale, n.outbox.stale = true, true
	if !info.Up {
		return
	}
	channel := tdma.Channel{Rate: p.rate(), MTU: info.MTU, Guard: n.guard}
	switch {
	case p.table != nil:
		p.table.SetChannel(channel)
	case p.slotted():
		p.table = tdma.New(tdma.End{Node: n.id, Port: p.id}, timing, channel, n.random)
		if p.Rate == 0 && info.Rate == 0 {
			n.log.Warn("the driver gives no bit rate, so the slowest is assumed; set rate to use more", "interface", p.Name, "rate", slowestRadio)
		}
	}
	if !wasUp {
		n.neighbors.Stir(now, p.id)
	}
}
