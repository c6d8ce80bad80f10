package forward

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	testTiming = slots.Timing{Slot: 500 * time.Microsecond, Slots: 80, Control: 4}

	cable   = Port{Up: true, MTU: 1500, Rate: 10 * unit.Mbit}
	plain   = Port{Up: true, MTU: 1500, Rate: 6 * unit.Mbit, Radio: true}
	slotted = Port{Up: true, MTU: 1500, Rate: 6 * unit.Mbit, Radio: true, Slotted: true}
)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A rig joins real Forwarders on one lossless medium, on virtual time. It fails
// the test whenever Flush asks to be called at a time that has come.
type rig struct {
	t     failer
	now   unit.Instant
	hosts []*host
	// flying holds the frames on their way; landed keeps their buffers.
	flying, landed []*flight
	// opened is a receiver's copy of a broadcast.
	opened []byte
	// onAir, if set, sees each frame and says whether it arrives.
	onAir func(*flight) bool
}

type flight struct {
	from       *host
	to         linklayer.Addr
	start, end unit.Instant
	frame      []byte
}

type delivery struct {
	at     unit.Instant
	packet []byte
}

type host struct {
	*Forwarder
	rig     *rig
	id      nodestate.ID
	airFree unit.Instant

	delivered []delivery
	events    []Event
	// countOnly keeps the rig from allocating for what arrives.
	countOnly bool
	count     int
}

// newRig returns n verified neighbours with routes along a line.
func newRig(t failer, n int, port Port) *rig {
	r := &rig{t: t, now: unit.Instant(time.Hour)}
	var links []edge
	for i := 1; i < n; i++ {
		links = append(links, edge{nodestate.ID(i), nodestate.ID(i + 1), 1})
	}
	for i, view := range views(t, n, links...) {
		h := &host{rig: r, id: nodestate.ID(i + 1)}
		snap := &Snapshot{Routes: view, Timing: testTiming, Guard: 300 * time.Microsecond, Ports: []Port{port}}
		h.Forwarder = New(Options{Self: h.id, Keys: linklayer.KeyRing{{1}}, Ports: 1, Seed: [32]byte{byte(i)}, IO: h, Drops: new(Drops), Snapshot: snap})
		h.Apply(r.now, Message{Type: RecordBeacon, Body: []byte{1}})
		r.hosts = append(r.hosts, h)
	}
	r.run(2 * time.Second)
	for _, h := range r.hosts {
		if len(h.peers) != n-1 {
			t.Fatalf("node %d has verified %d of %d neighbours", h.id, len(h.peers), n-1)
		}
		for id := range h.peers {
			h.setLink(id.Node, Link{})
		}
		h.events = nil
	}
	return r
}

func (h *host) addr() linklayer.Addr { return linklayer.Addr{2, byte(h.id)} }

// Transmit queues a frame in a driver that takes just the estimated airtime.
func (h *host) Transmit(_ PortID, to linklayer.Addr, frame []byte) {
	r := h.rig
	if len(frame) > h.snap.Ports[0].MTU || len(r.flying) > 1000 {
		r.t.Fatalf("a frame of %d bytes joins %d in the drivers", len(frame), len(r.flying))
	}
	if len(r.landed) == 0 {
		r.landed = append(r.landed, &flight{frame: make([]byte, 0, h.snap.Ports[0].MTU)})
	}
	f := r.landed[len(r.landed)-1]
	r.landed = r.landed[:len(r.landed)-1]
	start := max(r.now, h.airFree)
	h.airFree = start.Add(h.ports[0].airtime(to == linklayer.Broadcast).Of(len(frame)))
	*f = flight{h, to, start, h.airFree, append(f.frame[:0], frame...)}
	r.flying = append(r.flying, f)
}

func (h *host) Deliver(packet []byte) {
	if h.count++; !h.countOnly {
		h.delivered = append(h.delivered, delivery{h.rig.now, slices.Clone(packet)})
	}
}

func (h *host) Notify(e Event) bool {
	if !h.countOnly {
		h.events = append(h.events, e)
	}
	return true
}

func (r *rig) run(d time.Duration) {
	for end := r.now.Add(d); r.now < end; r.land() {
		next := end
		for _, h := range r.hosts {
			wake := h.Flush(r.now)
			if wake <= r.now {
				r.t.Fatalf("Flush at %d asks to be called at %d", r.now, wake)
			}
			next = min(next, wake)
		}
		for _, f := range r.flying {
			next = min(next, f.end)
		}
		r.now = next
	}
}

func (r *rig) land() {
	r.flying = slices.DeleteFunc(r.flying, func(f *flight) bool {
		if f.end > r.now {
			return false
		}
		arrives := r.onAir == nil || r.onAir(f)
		for _, h := range r.hosts {
			switch {
			case !arrives || h == f.from:
			case f.to == h.addr():
				h.Frame(r.now, 0, f.from.addr(), f.frame)
			case f.to == linklayer.Broadcast:
				r.opened = append(r.opened[:0], f.frame...)
				h.Frame(r.now, 0, f.from.addr(), r.opened)
			}
		}
		r.landed = append(r.landed, f)
		return true
	})
}

// every does something n times, a gap apart.
func (r *rig) every(gap time.Duration, n int, do func()) {
	for range n {
		do()
		r.run(gap)
	}
}

// change gives the host an edited copy of its snapshot.
func (h *host) change(edit func(*Snapshot)) {
	s := *h.snap
	s.Ports, s.Flows, s.Links = slices.Clone(s.Ports), slices.Clone(s.Flows), map[Neighbor]Link{}
	maps.Copy(s.Links, h.snap.Links)
	edit(&s)
	h.Apply(h.rig.now, &s)
}

func (h *host) setLink(to nodestate.ID, l Link) {
	h.change(func(s *Snapshot) { s.Links[Neighbor{Node: to}] = l })
}

func address(id nodestate.ID) netip.Addr { return netip.AddrFrom4([4]byte{10, 0, 0, byte(id)}) }

// udp returns an IP packet of size bytes.
func udp(from, to nodestate.ID, port uint16, dscp uint8, size int) []byte {
	const headers = 28
	return ippacket.UDP(netip.AddrPortFrom(address(from), port), netip.AddrPortFrom(address(to), port), dscp, make([]byte, size-headers))
}

func (h *host) send(to nodestate.ID, port uint16, size int) {
	h.Packet(h.rig.now, udp(h.id, to, port, 0, size))
}

// got returns when the packets for a port arrived.
func (h *host) got(port uint16) (times []unit.Instant) {
	for _, d := range h.delivered {
		if header, _ := ippacket.Parse(d.packet); header.DstPort == port {
			times = append(times, d.at)
		}
	}
	return times
}

func eventsOf[E Event](h *host) (events []E) {
	for _, e := range h.events {
		if e, ok := e.(E); ok {
			events = append(events, e)
		}
	}
	return events
}

const (
	callPort = 5004
	bulkPort = 80
)

var callKey = FlowKey{Source: 1, Number: 7}

// reserve lays a flow for callPort along the whole line.
func (r *rig) reserve(rate, burst unit.Rate) {
	exit := r.hosts[len(r.hosts)-1]
	for _, h := range r.hosts[:len(r.hosts)-1] {
		fl := Flow{Key: callKey, Next: Neighbor{Node: h.id + 1}, Rate: rate}
		if h.id == 1 {
			spec := api.FlowSpec{To: address(exit.id), Port: callPort, Rate: rate, Burst: burst}
			fl.Entry = &Entry{Spec: spec, Exit: exit.id, Tolerance: 10 * time.Millisecond}
		}
		h.change(func(s *Snapshot) { s.Flows = []Flow{fl} })
	}
	exit.change(func(s *Snapshot) { s.Exits = []Exit{{Key: callKey}} })
}

// metered returns the exit's last word on the flow.
func (r *rig) metered() *Metered {
	r.t.Helper()
	r.run(2 * meterInterval)
	all := eventsOf[*Metered](r.hosts[len(r.hosts)-1])
	if len(all) == 0 {
		r.t.Fatalf("the flow was not metered")
	}
	return all[len(all)-1]
}
