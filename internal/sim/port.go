package sim

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/station"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

// radioMTU is that of a radio whose driver lets meshd raise it.
const radioMTU = 2296

// port is one interface of a host.
type port struct {
	info node.PortInfo
	send func(to linklayer.Addr, frame []byte)
	// station is set for a radio.
	station radio.StationID
}

// plug names a port.
type plug struct {
	host *Host
	port forward.PortID
}

func (p plug) addr() (a linklayer.Addr) {
	a[0], a[1] = 2, byte(p.port)
	binary.BigEndian.PutUint32(a[2:], uint32(p.host.index))
	return a
}

func (p plug) receive(from linklayer.Addr, frame []byte) {
	h := p.host
	w := h.world
	h.lastInput = max(h.lastInput, w.now.Add(h.lateness())) // frames stay in order
	w.After(h.lastInput.Sub(w.now), func() {
		if h.Node != nil {
			h.path.Frame(h.Now(), p.port, from, frame)
			h.work()
		}
	})
}

func (h *Host) addPort(kind string, info node.PortInfo, send func(linklayer.Addr, []byte)) plug {
	id := len(h.ports)
	h.ports = append(h.ports, port{info: info, send: send})
	h.Config.Interfaces = append(h.Config.Interfaces, config.Interface{Name: fmt.Sprint(kind, id), Access: config.AccessAuto})
	return plug{h, forward.PortID(id)}
}

// AddRadio gives a host that has not started a radio. Radios that stand far apart
// serve as separate channels. Station and Move are about the last one added.
func (h *Host) AddRadio(at radio.Position) {
	w := h.world
	id := w.Air.Add(at)
	info := node.PortInfo{Up: true, MTU: radioMTU, Rate: w.opts.Radio.Rate, Radio: true}
	w.stations = append(w.stations, h.addPort("wlan", info, func(to linklayer.Addr, frame []byte) {
		if h.LongestFrame > 0 && len(frame) > h.LongestFrame {
			return
		}
		f := radio.Frame{From: id, To: radio.Broadcast, Payload: bytes.Clone(frame), Type: linklayer.EtherType}
		if to != linklayer.Broadcast {
			receiver := w.Hosts[binary.BigEndian.Uint32(to[2:])]
			if f.To = receiver.ports[to[1]].station; receiver.DeafTo == h {
				f.To = id // which no other radio answers to
			}
		}
		w.Air.Send(w.now, f)
	}))
	h.Station, h.ports[len(h.ports)-1].station = id, id
}

// Stations returns what the driver of a radio would say of its neighbours.
func (w *World) Stations(id radio.StationID) map[linklayer.Addr]station.Reading {
	readings := map[linklayer.Addr]station.Reading{}
	for _, n := range w.Air.Neighbors(id) {
		readings[w.stations[n.ID].addr()] = station.Reading{Signal: min(int(math.Round(n.Signal)), 0), Rate: w.opts.Radio.Rate}
	}
	return readings
}

// Move carries a host's radio to another place.
func (h *Host) Move(to radio.Position) { h.world.Air.Move(h.Station, to) }

// A Cable joins two hosts.
type Cable struct {
	// Cut stops frames in the direction from each end. Neither host is told.
	Cut [2]bool
	// Deaf stops only unicast frames.
	Deaf bool
	// Loss is the share of all frames that are lost, and UnicastLoss a further share of the unicast ones.
	Loss, UnicastLoss float64

	world *World
	rate  unit.Rate
	ends  [2]plug
	busy  [2]unit.Instant
}

// Cable joins two hosts that have not started.
func (w *World) Cable(a, b *Host, rate unit.Rate, mtu int) *Cable {
	c := &Cable{world: w, rate: rate}
	for i, h := range [...]*Host{a, b} {
		c.ends[i] = h.addPort("eth", node.PortInfo{Up: true, MTU: mtu, Rate: rate}, func(to linklayer.Addr, frame []byte) {
			c.send(i, to, frame)
		})
	}
	return c
}

func (c *Cable) send(from int, to linklayer.Addr, frame []byte) {
	const framing, latency = 38, 20 * time.Microsecond
	if c.Cut[from] || c.loses(c.Loss) || to != linklayer.Broadcast && (c.Deaf || c.loses(c.UnicastLoss)) {
		return
	}
	w, frame := c.world, bytes.Clone(frame)
	c.busy[from] = max(c.busy[from], w.now).Add(c.rate.TimeFor(len(frame) + framing))
	w.After(c.busy[from].Sub(w.now)+latency, func() { c.ends[1-from].receive(c.ends[from].addr(), frame) })
}

func (c *Cable) loses(share float64) bool { return share > 0 && c.world.random.Float64() < share }

// MAC returns the address of one of the host's ports.
func (h *Host) MAC(id forward.PortID) linklayer.Addr { return plug{h, id}.addr() }

// SetUp takes one of a running host's interfaces down, or up again. A restart finds it up.
func (h *Host) SetUp(id forward.PortID, up bool) {
	info := h.ports[id].info
	info.Up = up
	h.Do(func(n *node.Node, now unit.Instant) { n.SetPort(now, id, info) })
}
