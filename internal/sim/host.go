package sim

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	maxDrift = 50e-6
	// meanLateness is that of a real-time thread's wake-up.
	meanLateness = 40 * time.Microsecond
)

// A Host is a machine that runs meshd.
type Host struct {
	// Config is read when the host starts.
	Config *config.Config
	// Restore stands in for the state directory.
	Restore []node.Held
	// Node is nil while meshd is not running.
	Node    *node.Node
	Station radio.StationID
	// Meddle, if set, returns the delay of each copy of a control message that
	// reaches the control plane: none to lose it, several to repeat it.
	Meddle func(forward.Heard) []time.Duration
	Sent   Sent
	// LongestFrame, if set, has the host's radios drop longer frames without a word.
	LongestFrame int
	// DeafTo, if set, is a host whose unicast this host's radios neither take nor acknowledge.
	DeafTo *Host

	world  *World
	index  int
	offset time.Duration
	drift  float64
	ports  []port

	path         *forward.Forwarder
	events       []forward.Event
	nodeDue      unit.Instant // on the host's clock
	alarm        unit.Instant // on the world's; Never if none is set
	lastInput    unit.Instant
	stalledUntil unit.Instant

	answers map[node.Ticket]*api.Flow
	sockets map[uint16]func(payload []byte)
	// Echoes and Capacities gather the node's answers.
	Echoes     []node.Echoed
	Capacities []node.Surveyed
}

// Sent counts what a host has sent, across restarts.
type Sent struct {
	// Frames and Bytes count what went to its ports, after the Ethernet header.
	Frames, Bytes int
	// ControlBytes counts the control plane's messages, without their framing.
	ControlBytes int
}

// Add returns a new host without interfaces, named n1, n2 and so on.
func (w *World) Add() *Host {
	n := len(w.Hosts) + 1
	cfg := config.Default()
	cfg.Name, cfg.Key, cfg.HostsFile = fmt.Sprint("n", n), w.key, ""
	cfg.Addresses = []netip.Prefix{netip.PrefixFrom(netip.AddrFrom4([4]byte{10, 77, byte(n >> 8), byte(n)}), 16)}
	h := &Host{
		Config: cfg, world: w, index: n - 1, alarm: unit.Never, sockets: make(map[uint16]func([]byte)),
		offset: time.Duration(w.random.Int64N(int64(24 * time.Hour))), drift: maxDrift * (2*w.random.Float64() - 1),
	}
	w.Hosts = append(w.Hosts, h)
	return h
}

// AddRadios adds a host with a radio at each position.
func (w *World) AddRadios(positions ...radio.Position) []*Host {
	hosts := make([]*Host, len(positions))
	for i, at := range positions {
		hosts[i] = w.Add()
		hosts[i].AddRadio(at)
	}
	return hosts
}

// Start starts the hosts, at random moments of the next tenth of a second.
func (w *World) Start() {
	for _, i := range w.random.Perm(len(w.Hosts)) {
		w.Hosts[i].Start()
		w.Run(time.Duration(w.random.Int64N(int64(100*time.Millisecond))) / time.Duration(len(w.Hosts)))
	}
}

// Addr returns the host's mesh address.
func (h *Host) Addr() netip.Addr { return h.Config.Addresses[0].Addr() }

// Now reads the host's monotonic clock.
func (h *Host) Now() unit.Instant {
	return h.world.now.Add(h.offset + time.Duration(float64(h.world.now)*h.drift))
}

// SetDrift makes the clock of a host that has not started gain ppm microseconds a second.
func (h *Host) SetDrift(ppm float64) { h.drift = ppm / 1e6 }

func (h *Host) lateness() time.Duration {
	return time.Duration(h.world.random.ExpFloat64()*float64(meanLateness)) + max(h.stalledUntil.Sub(h.world.now), 0)
}

// Start runs meshd anew. One that was running is killed.
func (h *Host) Start() {
	h.Node, h.path = node.New(h.Now(), node.Options{Config: h.Config, Seed: h.world.seed(), Realtime: true, Log: h.logger(), IO: output{h}, Restore: h.Restore})
	h.events, h.answers = nil, make(map[node.Ticket]*api.Flow)
	h.Do(func(n *node.Node, now unit.Instant) {
		for id, p := range h.ports {
			n.SetPort(now, forward.PortID(id), p.info)
		}
	})
}

// Kill ends meshd without a word to anyone.
func (h *Host) Kill() { h.Node, h.path = nil, nil }

// Stall keeps meshd from running for a while, as a busy or paused machine does.
func (h *Host) Stall(d time.Duration) { h.stalledUntil = h.world.now.Add(d) }

// Do gives the running node a command.
func (h *Host) Do(command func(n *node.Node, now unit.Instant)) {
	command(h.Node, h.Now())
	h.nodeDue = 0
	h.work()
}

// Say has the running data path send a record that its node did not write.
func (h *Host) Say(m forward.Message) {
	h.path.Apply(h.Now(), m)
	h.work()
}

// Hear hands a port a frame from outside the world.
func (h *Host) Hear(id forward.PortID, from linklayer.Addr, frame []byte) {
	plug{h, id}.receive(from, frame)
}

// Reserve asks for a flow. The result's State stays empty until the answer comes.
func (h *Host) Reserve(spec api.FlowSpec) (flow *api.Flow, err error) {
	flow = new(api.Flow)
	h.Do(func(n *node.Node, now unit.Instant) {
		var ticket node.Ticket
		if ticket, err = n.Reserve(now, spec); err == nil {
			h.answers[ticket] = flow
		}
	})
	return flow, err
}

// work runs the data path and the control plane until both wait.
func (h *Host) work() {
	if wait := h.stalledUntil.Sub(h.world.now); wait > 0 {
		h.world.After(wait, h.resume)
		return
	}
	now := h.Now()
	due := h.path.Flush(now)
	for len(h.events) > 0 || now >= h.nodeDue {
		if ordered := h.step(now); ordered {
			due = h.path.Flush(now)
		}
	}
	if due = min(due, h.nodeDue); due == unit.Never {
		return
	}
	w := h.world
	wait := time.Duration(float64(due.Sub(now))/(1+h.drift)) + time.Microsecond
	if at := w.now.Add(wait); at < h.alarm {
		h.alarm = at
		w.After(wait+h.lateness(), func() {
			if h.alarm == at {
				h.alarm = unit.Never
				h.resume()
			}
		})
	}
}

func (h *Host) resume() {
	if h.Node != nil {
		h.work()
	}
}

// step runs the control plane, and reports whether it gave the data path any order.
func (h *Host) step(now unit.Instant) bool {
	for _, e := range h.events {
		h.Node.Handle(now, e)
	}
	h.events = h.events[:0]
	out := h.Node.Step(now)
	h.nodeDue = max(out.Next, now+1)
	for _, order := range out.Orders {
		if m, ok := order.(forward.Message); ok {
			h.Sent.ControlBytes += len(m.Body)
		}
		h.path.Apply(now, order)
	}
	h.Echoes, h.Capacities = append(h.Echoes, out.Echoes...), append(h.Capacities, out.Capacities...)
	for _, a := range out.Answers {
		*h.answers[a.Ticket] = a.Flow
	}
	return len(out.Orders) > 0
}

func (h *Host) logger() *slog.Logger {
	if h.world.opts.Log == nil {
		return slog.New(slog.DiscardHandler)
	}
	stamp := func(_ []string, a slog.Attr) slog.Attr {
		if a.Key == slog.TimeKey {
			return slog.Duration(slog.TimeKey, time.Duration(h.world.now).Round(time.Millisecond))
		}
		return a
	}
	return slog.New(slog.NewTextHandler(h.world.opts.Log, &slog.HandlerOptions{ReplaceAttr: stamp})).With("node", h.Config.Name)
}

// output is a host's forward.IO.
type output struct{ h *Host }

func (o output) Transmit(id forward.PortID, to linklayer.Addr, frame []byte) {
	o.h.Sent.Frames++
	o.h.Sent.Bytes += len(frame)
	o.h.ports[id].send(to, frame)
}

func (o output) Deliver(packet []byte) {
	header, _ := ippacket.Parse(packet)
	if socket := o.h.sockets[header.DstPort]; socket != nil {
		payload := bytes.Clone(packet[udpHeaders(header.Dst):])
		o.h.world.After(0, func() { socket(payload) })
	}
}

func (o output) Notify(e forward.Event) bool {
	h := o.h
	heard, ok := e.(forward.Heard)
	if !ok || h.Meddle == nil {
		h.events = append(h.events, e)
		return true
	}
	running := h.Node
	for _, delay := range h.Meddle(heard) {
		h.world.After(delay, func() {
			if h.Node == running {
				h.events = append(h.events, e)
				h.work()
			}
		})
	}
	return true
}
