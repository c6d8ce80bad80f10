package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// signallingMesh returns a mesh on scr that has formed.
func signallingMesh(t testing.TB, seed uint64, rate unit.Rate, layout []radio.Position) mesh {
	t.Helper()
	m := newMesh(t, seed, rate)
	for _, h := range m.AddRadios(layout...) {
		h.Config.Interfaces[0].Access = config.AccessSCR
	}
	m.form()
	return m
}

func TestSignallingKeepsThePromiseUnderDownloads(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := signallingMesh(t, seed, 0, line(6))
		flow := m.reserve(m.n(1), callSpec(m.n(5), 5004, 200*time.Millisecond))
		call := m.talk(m.n(1), m.n(5), 5004)
		there, back := m.Transfer(m.n(1), m.n(5)), m.Transfer(m.n(6), m.n(2))
		m.Run(15 * time.Second)
		if min(there.Rate(), back.Rate()) < 200*unit.Kbit {
			t.Errorf("the downloads got %v and %v", there.Rate(), back.Rate())
		}
		m.hangUp(call...)
		m.checkPromise(flow, call...)
	})
}

func TestSignallingKeepsThePromiseInBusyAndDenseMeshes(t *testing.T) {
	for _, s := range []site{
		{name: "grid", layout: grid(4, 4), call: pair{1, 16}, downloads: []pair{{4, 13}, {5, 8}, {14, 2}}},
		{name: "dense", layout: spaced(grid(5, 4), 0.45), call: pair{1, 20}, downloads: []pair{{5, 16}, {6, 10}, {18, 3}, {15, 11}}},
	} {
		t.Run(s.name, func(t *testing.T) {
			eachSeed(t, 1, func(t *testing.T, seed uint64) {
				m := signallingMesh(t, seed, 0, s.layout)
				m.Run(3 * time.Second)
				from, to := m.n(s.call.from), m.n(s.call.to)
				flow := m.reserve(from, callSpec(to, 5004, 200*time.Millisecond))
				call := m.talk(from, to, 5004)
				var downloads []*sim.Transfer
				for _, p := range s.downloads {
					downloads = append(downloads, m.Transfer(m.n(p.from), m.n(p.to)))
				}
				m.Run(20 * time.Second)
				var rate unit.Rate
				for _, d := range downloads {
					rate += d.Rate()
				}
				if rate < 400*unit.Kbit {
					t.Errorf("the downloads got %v together", rate)
				}
				m.hangUp(call...)
				m.checkPromise(flow, call...)
			})
		})
	}
}

func TestUnusedReservedSlotsGoToOtherLinksAndComeBackInTime(t *testing.T) {
	// The download's ends each hear one end of the reserved link in the first case.
	// In the others only its receiver, or only its sender, hears one.
	for name, c := range map[string]struct {
		layout          []radio.Position
		video, download pair
	}{
		"side by side": {grid(2, 2), pair{1, 2}, pair{3, 4}},
		"towards":      {line(5), pair{1, 3}, pair{5, 4}},
		"back to back": {line(5), pair{3, 1}, pair{4, 5}},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 1, func(t *testing.T, seed uint64) {
				m := signallingMesh(t, seed, 0, c.layout)
				from, to := m.n(c.video.from), m.n(c.video.to)
				spec := callSpec(to, 5004, 0)
				spec.Rate, spec.PacketSize, spec.BothWays = 1500*unit.Kbit, 1300, false
				flow := m.reserve(from, spec)
				send := func() *sim.Stream {
					return m.Stream(from, to, sim.Traffic{Port: 5004, Rate: spec.Rate, Size: 1300})
				}
				download := m.Transfer(m.n(c.download.from), m.n(c.download.to))
				// Each spurt starts at another point of the frame, on slots that are lent out.
				var spurts []*sim.Stream
				var busy, idle int
				during := func(count *int, d time.Duration) {
					_, before := download.Packets()
					m.Run(d)
					_, after := download.Packets()
					*count += after - before
				}
				for range 8 {
					video := send()
					during(&busy, 507*time.Millisecond)
					video.Stop()
					during(&idle, 507*time.Millisecond)
					spurts = append(spurts, video)
				}
				m.checkPromise(flow, spurts...)
				if t.Logf("the download got %d packets beside the video, and %d in its pauses", busy, idle); idle < busy*6/5 {
					t.Error("the pauses added too little")
				}
			})
		})
	}
}

func TestReceiveChannelsLetNeighbouringLinksSendTogether(t *testing.T) {
	carried := func(announce bool) unit.Rate {
		m := newMesh(t, 0, 0)
		for i, h := range m.AddRadios(make([]radio.Position, 4)...) {
			h.AddRadio(farAway)
			for channel := range h.Config.Interfaces {
				ifc := &h.Config.Interfaces[channel]
				ifc.Access, ifc.Receive = config.AccessSCR, announce && channel == i/2
			}
			h.Config.Interfaces[1].Cost = 5 * time.Millisecond // so that routing alone would leave it idle
		}
		m.form()
		m.Run(2 * time.Second)
		first, second := m.Transfer(m.n(1), m.n(2)), m.Transfer(m.n(3), m.n(4))
		m.Run(4 * time.Second)
		return first.Rate() + second.Rate()
	}
	with, without := carried(true), carried(false)
	if t.Logf("%v with receive channels, %v without", with, without); with < without*3/2 {
		t.Error("the second channel adds too little")
	}
}
