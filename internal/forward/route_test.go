package forward

import (
	"bytes"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/ippacket"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/unit"
	"pgregory.net/rapid"
)

var portKinds = map[string]Port{"cable": cable, "csma": plain, "tdma": slotted}

// open lets every link use all data slots, as on an idle mesh.
func (r *rig) open() {
	for _, h := range r.hosts {
		for n := range h.peers {
			h.setLink(n.Node, Link{Free: testTiming.Data()})
		}
	}
}

func TestPacketsOfAnySizeCrossTwoHopsUnchanged(t *testing.T) {
	for name, port := range portKinds {
		r := newRig(t, 3, port)
		r.open()
		for i, size := range []int{28, 200, 1440, 1500, 9000} {
			packet := udp(1, 3, bulkPort, 0, size)
			r.hosts[0].Packet(r.now, packet)
			r.run(time.Second)
			if got := r.hosts[2].delivered; len(got) != i+1 || !bytes.Equal(got[i].packet, packet) {
				t.Fatalf("%s: a packet of %d bytes did not arrive as it was sent", name, size)
			}
		}
	}
}

func TestForwardingDoesNotAllocate(t *testing.T) {
	const runs = 400
	for name, port := range portKinds {
		for _, udpPort := range []uint16{bulkPort, callPort} {
			r := newRig(t, 3, port)
			r.reserve(unit.Mbit, 0)
			for _, h := range r.hosts {
				h.countOnly = true
				h.setLink(h.id+1, Link{Send: testTiming.Data()})
			}
			// The average is rounded down, which excuses a Report a frame.
			packet := udp(1, 3, udpPort, 0, 100)
			allocs := testing.AllocsPerRun(runs, func() {
				r.hosts[0].Packet(r.now, packet)
				r.run(2 * time.Millisecond)
			})
			if arrived := r.hosts[2].count; allocs != 0 || arrived < runs*9/10 {
				t.Errorf("%s, port %d: %v allocations a packet, and %d arrived", name, udpPort, allocs, arrived)
			}
		}
	}
}

func TestPacketKeepsItsMetricAtRelays(t *testing.T) {
	// From 2 to 4 the direct link is quicker, and the way through 3 is surer.
	r := newRig(t, 4, cable)
	for i, v := range views(t, 4, edge{1, 2, 1}, edge{2, 3, 1}, edge{2, 4, 0.85}, edge{3, 4, 1}) {
		r.hosts[i].change(func(s *Snapshot) { s.Routes = v })
	}
	reliable, _ := r.hosts[0].snap.Routes.Metric("reliability")
	r.hosts[0].change(func(s *Snapshot) { s.Rules = []Rule{{&config.Rule{Port: callPort}, reliable}} })
	for port, want := range map[uint16]int{callPort: 3, bulkPort: 2} {
		frames := 0
		r.onAir = func(*flight) bool { frames++; return true }
		r.hosts[0].send(4, port, 100)
		if r.run(time.Second); frames != want || len(r.hosts[3].got(port)) != 1 {
			t.Errorf("port %d took %d hops, want %d", port, frames, want)
		}
	}
}

func TestHopLimitEndsALoop(t *testing.T) {
	r := newRig(t, 3, cable)
	wrong := views(t, 3, edge{1, 2, 1}, edge{1, 3, 1})[1]
	r.hosts[1].change(func(s *Snapshot) { s.Routes = wrong })
	frames := 0
	r.onAir = func(*flight) bool { frames++; return true }
	r.hosts[0].send(3, bulkPort, 100)
	r.run(time.Second)
	if dropped := r.hosts[0].drops.Load(DropHopLimit) + r.hosts[1].drops.Load(DropHopLimit); frames != MaxHops || dropped != 1 {
		t.Errorf("%d frames and %d drops, want %d and 1", frames, dropped, MaxHops)
	}
	if told := eventsOf[Looped](r.hosts[1]); len(told) == 0 || len(told) > MaxHops/10 || told[0].To != 3 {
		t.Errorf("the loop was reported as %v", told)
	}
}

func TestDatagramStopsWhereItsHopsRunOut(t *testing.T) {
	for limit, stop := range []int{0, 1, 2, 2} {
		r := newRig(t, 3, cable)
		r.hosts[0].Apply(r.now, Datagram{To: 3, HopLimit: uint8(limit), Body: []byte("probe")})
		r.run(time.Second)
		for i, h := range r.hosts {
			if got := eventsOf[Datagram](h); (len(got) == 1 && string(got[0].Body) == "probe") != (i == stop) {
				t.Errorf("limit %d: node %d got %v", limit, h.id, got)
			}
		}
	}
}

func TestUnreachableErrorsAreRateLimited(t *testing.T) {
	const sent, icmp = 1000, 1
	r := newRig(t, 2, cable)
	h := r.hosts[0]
	r.every(time.Millisecond, sent, func() { h.send(9, bulkPort, 100) })
	errors := len(h.delivered)
	if errors < 2 || errors > errorBurst+1+int(time.Second/errorGap) || h.drops.Load(DropNoRoute) != sent {
		t.Fatalf("%d errors and %d drops for %d packets", errors, h.drops.Load(DropNoRoute), sent)
	}
	if got, _ := ippacket.Parse(h.delivered[0].packet); got.Proto != icmp || got.Dst != address(1) {
		t.Errorf("the error is %+v", got)
	}
}

func TestRelayWithoutARouteTellsTheSource(t *testing.T) {
	r := newRig(t, 3, cable)
	cut := views(t, 3, edge{1, 2, 1})[1]
	r.hosts[1].change(func(s *Snapshot) { s.Routes = cut })
	packet := udp(1, 3, bulkPort, 0, 100)
	r.hosts[0].Packet(r.now, packet)
	r.run(time.Second)
	if got := r.hosts[0].delivered; len(got) != 1 || !bytes.HasSuffix(got[0].packet, packet) {
		t.Errorf("the source got %v", got)
	}
}

func TestQueuedPacketsLeaveADeadLink(t *testing.T) {
	r := newRig(t, 3, cable)
	h := r.hosts[0]
	for i, v := range views(t, 3, edge{1, 3, 1}, edge{2, 3, 1}) {
		r.hosts[i].change(func(s *Snapshot) {
			if i == 0 {
				for range 20 {
					h.send(3, bulkPort, 1000) // by way of 2
				}
				delete(s.Links, Neighbor{Node: 2})
			}
			s.Routes = v
		})
	}
	if r.run(time.Second); len(r.hosts[2].delivered) != 20 {
		t.Errorf("%d of 20 packets arrived", len(r.hosts[2].delivered))
	}
}

// records draws record values: noise, or envelopes that nest and name real nodes and flows.
func records(depth int) *rapid.Generator[[]byte] {
	return rapid.Custom(func(t *rapid.T) []byte {
		noise := rapid.SliceOfN(rapid.Byte(), 0, 24)
		if depth == 0 || rapid.IntRange(0, 3).Draw(t, "shape") == 0 {
			return noise.Draw(t, "noise")
		}
		small := rapid.SampledFrom([]byte{0, 1, 2, 3, byte(callKey.Number), 255})
		b := []byte{small.Draw(t, "hops"), 0, 0, 0, small.Draw(t, "node"), small.Draw(t, "metric"), small.Draw(t, "priority")}
		if rapid.Bool().Draw(t, "ip") {
			b = append(b, udp(1, 3, callPort, 0, 40)...)
		} else {
			inner := rapid.SampledFrom([]linklayer.RecordType{recordPacket, recordFlowPacket, recordDatagram}).Draw(t, "inner")
			b = append(append(b, byte(inner)), records(depth-1).Draw(t, "nested")...)
		}
		return append(b, noise.Draw(t, "trailer")...)
	})
}

func TestArbitraryRecordsDoNoLastingHarm(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := newRig(t, 3, rapid.SampledFrom([]Port{cable, plain, slotted}).Draw(t, "port"))
		r.open()
		r.reserve(unit.Mbit, 0)
		from := r.hosts[0]
		for range 30 {
			to := r.hosts[rapid.IntRange(1, 2).Draw(t, "to")]
			packer := from.ports[0].endpoint.Begin(r.now, nil, to.id, cable.MTU)
			kind := rapid.Uint8Range(linklayer.FirstRecordType, uint8(recordDatagram)+1).Draw(t, "type")
			packer.Add(linklayer.RecordType(kind), records(3).Draw(t, "value"))
			if verdict := to.Frame(r.now, 0, from.addr(), packer.Seal()); verdict != Accepted {
				t.Fatalf("verdict %d", verdict)
			}
			r.run(time.Millisecond)
		}
		r.run(2 * time.Second)
		frames := 0
		r.onAir = func(*flight) bool { frames++; return true }
		from.send(3, bulkPort, 100)
		if r.run(time.Second); frames != 2 || len(r.hosts[2].got(bulkPort)) != 1 {
			t.Fatalf("afterwards one packet made %d frames and %d deliveries", frames, len(r.hosts[2].got(bulkPort)))
		}
	})
}
