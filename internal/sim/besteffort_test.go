package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func TestLightTrafficGoesAtOnceWithoutLeases(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(5))
		ping := m.Stream(m.n(1), m.n(5), sim.Traffic{Port: 7, Rate: 4 * unit.Kbit, Size: 84, Jitter: 100 * time.Millisecond})
		m.Run(20 * time.Second)
		if n := m.slotsIn(api.SlotLeased); n > 0 {
			t.Errorf("%d slots are leased", n)
		}
		m.hangUp(ping)
		if ping.Loss() > 0 || ping.Delay(0.5) > 3*time.Millisecond {
			t.Errorf("%.1f%% lost, and the median delay is %v", 100*ping.Loss(), ping.Delay(0.5))
		}
	})
}

func TestLeasesFollowDemandAndLapse(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(2))
		flood := m.Stream(m.n(1), m.n(2), sim.Traffic{Port: 9, Rate: 8 * unit.Mbit, Size: 1200})
		m.await(500*time.Millisecond, "a lone link has most of the frame", func() bool { return m.slotsIn(api.SlotLeased) > 2*70 })
		flood.Stop()
		m.await(3*time.Second, "the lease has lapsed", m.idle)
	})
}

func TestConflictingLinksShareFairly(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(4))
		traffic := sim.Traffic{Port: 9, Rate: 8 * unit.Mbit, Size: 1200}
		first := m.Stream(m.n(1), m.n(2), traffic)
		m.Run(2 * time.Second)
		// The senders cannot hear each other, and the first has all the slots.
		second := m.Stream(m.n(4), m.n(3), traffic)
		m.Run(time.Second)
		first.Delays, second.Delays = nil, nil
		retries := m.Air.Stats().Retries
		m.Run(5 * time.Second)
		a, b := len(first.Delays), len(second.Delays)
		if 10*min(a, b) < 8*max(a, b) {
			t.Errorf("the links carried %d and %d packets", a, b)
		}
		if retries = m.Air.Stats().Retries - retries; int(retries) > (a+b)/100 {
			t.Errorf("%d retries for %d packets", retries, a+b)
		}
	})
}

func TestNewcomerJoinsASaturatedMesh(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(5))
		m.n(5).Kill()
		for _, p := range []pair{{1, 4}, {4, 1}} {
			m.Stream(m.n(p.from), m.n(p.to), sim.Traffic{Port: 9, Rate: 8 * unit.Mbit, Size: 1200})
		}
		m.Run(5 * time.Second)
		m.n(5).Start()
		m.await(3*time.Second, "the newcomer has joined", m.Formed)
		m.reserve(m.n(5), callSpec(m.n(1), 5004, 0))
	})
}

func TestFullSizePacketsCrossSmallMTUs(t *testing.T) {
	m := newMesh(t, 1, 0)
	a, b, c := m.Add(), m.Add(), m.Add()
	m.Cable(a, b, unit.Gbit, 9000)
	m.Cable(b, c, unit.Gbit, 576)
	m.form()
	s := m.Stream(a, c, sim.Traffic{Port: 9, Rate: 10 * unit.Mbit, Size: a.Config.MTU})
	m.Run(time.Second)
	if m.hangUp(s); s.Sent == 0 || s.Loss() > 0 {
		t.Errorf("%d of %d packets arrived", len(s.Delays), s.Sent)
	}
}
