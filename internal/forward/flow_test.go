package forward

import (
	"math"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A call sends 200 bytes every 20 ms.
	callRate = 80 * unit.Kbit
	callSize = 200
	callGap  = 20 * time.Millisecond
)

func near(got, want int, share float64) bool {
	return math.Abs(float64(got-want)) <= share*float64(want)
}

func (h *host) prioritize(priorities map[uint16]config.Priority) {
	h.change(func(s *Snapshot) {
		for port, p := range priorities {
			s.Rules = append(s.Rules, Rule{Rule: &config.Rule{Port: port, Priority: p}})
		}
	})
}

func TestReservedGoesBeforeAnyBestEffort(t *testing.T) {
	r := newRig(t, 3, cable)
	r.reserve(callRate, 0)
	h := r.hosts[0]
	h.prioritize(map[uint16]config.Priority{bulkPort: config.Highest})
	r.every(callGap, 50, func() {
		for range 40 {
			h.send(3, bulkPort, 1400)
			r.hosts[1].send(3, bulkPort, 1400)
		}
		h.send(3, callPort, callSize)
	})
	// At each hop it waits for what the driver holds, and shares a full frame.
	bound := 2 * (horizon + 2*h.ports[0].airtime(false).Of(cable.MTU))
	if m := r.metered(); m.Arrived != 50 || m.Lost != 0 || m.Delays.Within(1) > bound {
		t.Errorf("%d arrived and %d were lost, within %v of %v", m.Arrived, m.Lost, m.Delays.Within(1), bound)
	}
}

func TestExcessGoesAsBestEffort(t *testing.T) {
	r := newRig(t, 3, cable)
	r.reserve(callRate, 0)
	r.every(callGap/4, 800, func() { r.hosts[0].send(3, callPort, callSize) })
	if m, all := r.metered(), len(r.hosts[2].got(callPort)); !near(int(m.Arrived), 200, 0.03) || m.Lost != 0 || all != 800 {
		t.Errorf("at four times the rate, %d of %d came reserved and %d were lost", m.Arrived, all, m.Lost)
	}
}

func TestFastSenderClockCostsNothing(t *testing.T) {
	r := newRig(t, 2, cable)
	r.reserve(callRate, 0)
	r.every(callGap-callGap/1000, 3000, func() { r.hosts[0].send(2, callPort, callSize) })
	if m := r.metered(); m.Arrived != 3000 {
		t.Errorf("%d of 3000 came reserved", m.Arrived)
	}
}

func TestOnlyABurstAllowanceBuysPriority(t *testing.T) {
	const expedited, each = 46, 20
	for name, c := range map[string]struct {
		port  uint16
		burst unit.Rate
		dscp  uint8
		ahead bool
	}{
		"within the burst": {callPort, 10 * unit.Mbit, 0, true},
		"above the rate":   {callPort, 0, expedited, false},
		"only marked":      {callPort + 1, 10 * unit.Mbit, expedited, false},
	} {
		r := newRig(t, 2, cable)
		r.reserve(callRate, c.burst)
		for range each {
			r.hosts[0].send(2, bulkPort, 1400)
			r.hosts[0].Packet(r.now, udp(1, 2, c.port, c.dscp, 1400))
		}
		r.run(time.Second)
		got, rival := r.hosts[1].got(c.port), r.hosts[1].got(bulkPort)
		if len(got) != each || len(rival) != each || got[each-1] < rival[each/2] != c.ahead {
			t.Errorf("%s: arrived at %v, its rival at %v", name, got, rival)
		}
	}
}

func TestPrioritiesShareARelayWithoutStarving(t *testing.T) {
	r := newRig(t, 3, cable)
	r.hosts[0].change(func(s *Snapshot) { s.Ports[0].Rate = unit.Gbit })
	r.hosts[0].prioritize(map[uint16]config.Priority{1: 0, 2: 1, 3: 2, 4: config.Highest})
	r.every(time.Millisecond, 2000, func() {
		for port := range uint16(priorities) {
			r.hosts[0].send(3, port+1, 1400)
		}
	})
	below := 0
	for port := range uint16(priorities) {
		got := len(r.hosts[2].got(port + 1))
		if got <= 2*below || got < 5 {
			t.Errorf("priority %d got %d packets through, the one below %d", port, got, below)
		}
		below = got
	}
}

func TestMeterCountsLossAndDelay(t *testing.T) {
	const sent = 100
	r := newRig(t, 3, cable)
	r.reserve(callRate, 0)
	r.hosts[0].flows.byKey[callKey].number = math.MaxUint16 - sent/2
	frames := 0
	r.onAir = func(f *flight) bool {
		if f.from.id == 2 {
			frames++
		}
		return f.from.id != 2 || frames%10 != 5
	}
	start := r.now
	r.every(callGap, sent, func() { r.hosts[0].send(3, callPort, callSize) })
	m, took := r.metered(), r.hosts[2].got(callPort)[0].Sub(start)
	if m.Arrived != 90 || m.Lost != 10 || !near(int(m.Delays.Within(0.99)), int(took), 0.15) {
		t.Errorf("%d arrived and %d were lost within %v; want 90, 10 and %v", m.Arrived, m.Lost, m.Delays.Within(0.99), took)
	}

	r.hosts[2].change(func(s *Snapshot) { s.Exits = []Exit{{Key: callKey, Serial: 1}} })
	r.hosts[0].send(3, callPort, callSize)
	if m := r.metered(); m.Arrived != 1 || m.Lost != 0 {
		t.Errorf("under a new serial %d arrived and %d were lost", m.Arrived, m.Lost)
	}
}

func TestPacketsOfABrokenFlowStillArrive(t *testing.T) {
	for broken := range 2 {
		r := newRig(t, 3, cable)
		r.reserve(10*unit.Mbit, 0)
		for range 10 {
			r.hosts[0].send(3, callPort, callSize)
		}
		r.hosts[broken].change(func(s *Snapshot) { s.Flows = nil })
		if r.run(time.Second); len(r.hosts[2].got(callPort)) != 10 {
			t.Errorf("broken at node %d, %d of 10 arrived", broken+1, len(r.hosts[2].got(callPort)))
		}
	}
}

func TestWormholeCarriesRoutedPacketsAtItsRate(t *testing.T) {
	const sent = 10
	r := newRig(t, 3, cable)
	r.reserve(callRate, 0)
	shortcut := views(t, 3, edge{1, 3, 1})[0]
	r.hosts[0].change(func(s *Snapshot) {
		delete(s.Links, Neighbor{Node: 3})
		s.Routes, s.Flows[0].Entry = shortcut, &Entry{Exit: 3, Wormhole: Neighbor{Node: 3}}
	})
	for range sent {
		r.hosts[0].send(3, bulkPort, callSize)
	}
	m, got := r.metered(), r.hosts[2].got(bulkPort)
	all := api.Volume{Packets: sent, Bytes: sent * callSize}
	for i, want := range []api.Traffic{{Sent: all}, {Relayed: all}, {Received: all}} {
		if traffic := r.hosts[i].Tap().Traffic(); traffic != want {
			t.Errorf("node %d has counted %+v", i+1, traffic)
		}
	}
	if m.Arrived != sent || len(got) != sent || !near(int(got[sent-1]-got[0]), int((sent-1)*callGap), 0.1) {
		t.Errorf("%d came reserved, and they arrived at %v", m.Arrived, got)
	}
}
