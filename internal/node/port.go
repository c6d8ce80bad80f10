package node

import (
	"github.com/meshd/meshd/internal/cells"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/internal/station"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/linklayer"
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
	// longest is the interface's MTU. On a radio, info.MTU is what is relied on of it.
	longest int
	// While the port is up, it has the table of its access method; a wire has none.
	table  *tdma.Table
	shared *csma.Table
	// cells, beside table, wins the slots that are not reserved.
	cells *cells.Table
	// heldSince is when best effort began to be held back on a csma port, or Never.
	heldSince unit.Instant
	stations  map[linklayer.Addr]station.Reading
	// unrated counts the readings in a row at which a neighbour was there, but no rate.
	unrated int
	// These are the latest tables that the port has had, up or down.
	lastTable  *tdma.Table
	lastShared *csma.Table
	lastCells  *cells.Table
	// schedule is set on an scr port once it has been up.
	schedule *scr.Schedule
}

// slowestRadio is assumed of a radio whose rate no one knows: too low a guess
// wastes air, but too high a one would overrun the slots.
const slowestRadio = 6 * unit.Mbit

// sureMTU is what every radio carries. Longer frames are a bonus for best effort.
const sureMTU = 1500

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

// onAir reports whether the port is run as a radio.
func (p *port) onAir() bool { return p.access() != config.AccessWire }

// rate is zero only for a wire of unknown speed.
func (p *port) rate() unit.Rate {
	switch {
	case p.Rate > 0:
		return p.Rate
	case p.info.Rate == 0 && p.onAir():
		return slowestRadio
	}
	return p.info.Rate
}

// advert returns the table of the port's access method, or nil.
func (p *port) advert() []byte {
	switch {
	case p.cells != nil:
		return p.cellsAdvert()
	case p.table != nil:
		return p.table.Advert()
	case p.shared != nil:
		return p.shared.Advert()
	}
	return nil
}

// SetPort follows an interface's state.
func (n *Node) SetPort(now unit.Instant, id forward.PortID, info PortInfo) {
	p := n.ports[id]
	if info.Up && info.MTU < tdma.LeastMTU {
		n.warn(now, "an interface is not used, for its MTU is too small", p.Name, "interface", p.Name, "mtu", info.MTU, "least", tdma.LeastMTU)
		info.Up = false
	}
	wasUp, was := p.info.Up, p.access()
	if p.info, p.longest = info, info.MTU; p.onAir() {
		p.info.MTU = min(info.MTU, sureMTU)
	}
	if !info.Up || p.access() != was {
		p.table, p.shared, wasUp = nil, nil, false
		p.cells = nil
		n.neighbors.PortDown(p.id)
	}
	n.linksStale, n.outbox.stale = true, true
	channel := tdma.Channel{Rate: p.rate(), MTU: p.info.MTU, Guard: n.guard}
	if p.table != nil {
		p.table.SetChannel(channel)
	}
	if !info.Up || wasUp {
		return
	}
	switch self := (tdma.End{Node: n.id, Port: p.id}); p.access() {
	case config.AccessTDMA:
		p.table = tdma.New(self, timing, channel, n.random)
	case config.AccessCells:
		p.table, p.cells = tdma.New(self, timing, channel, n.random), cells.New(self, timing, float64(p.Radius()))
	case config.AccessCSMA:
		p.shared, p.heldSince = csma.New(self), unit.Never
	case config.AccessSCR:
		p.startSignalling(tdma.New(self, timing, channel, n.random))
	}
	p.succeedTables()
	n.neighbors.Stir(now, p.id)
}

// succeedTables has new tables count on from the last ones. Neighbours keep those
// through a short outage, and would ignore versions that began again.
func (p *port) succeedTables() {
	if p.shared != nil {
		p.shared.Succeed(p.lastShared)
		p.lastShared = p.shared
	}
	if p.table != nil {
		p.table.Succeed(p.lastTable)
		p.lastTable = p.table
	}
	if p.cells != nil {
		p.cells.Succeed(p.lastCells)
		p.lastCells = p.cells
	}
}
