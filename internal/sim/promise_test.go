package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// crowd is a grid so tight that diagonals are in range too.
func crowd(columns, rows int) []radio.Position { return spaced(grid(columns, rows), 0.8) }

type pair struct{ from, to int }

func TestPromiseHoldsUnderLoad(t *testing.T) {
	for name, c := range map[string]struct {
		layout            []radio.Position
		rate              unit.Rate
		call              pair
		maxDelay          time.Duration
		downloads, floods []pair
	}{
		"line":        {line(6), 0, pair{1, 5}, 80 * time.Millisecond, []pair{{1, 5}, {6, 2}}, nil},
		"tight bound": {line(6), 0, pair{1, 5}, 40 * time.Millisecond, []pair{{1, 5}, {6, 2}}, nil},
		"floods":      {line(6), 0, pair{1, 5}, 80 * time.Millisecond, nil, []pair{{1, 5}, {6, 2}, {3, 4}}},
		"24 Mb/s":     {line(6), 24 * unit.Mbit, pair{1, 5}, 80 * time.Millisecond, []pair{{1, 5}, {6, 2}}, nil},
		"grid":        {grid(3, 3), 0, pair{1, 9}, 80 * time.Millisecond, []pair{{3, 7}, {4, 6}}, []pair{{8, 2}}},
		"crowd":       {crowd(4, 3), 0, pair{1, 12}, 80 * time.Millisecond, []pair{{4, 9}, {5, 8}}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 2, func(t *testing.T, seed uint64) {
				m := radioMesh(t, seed, c.rate, c.layout)
				a, b := m.n(c.call.from), m.n(c.call.to)
				flow := m.reserve(a, callSpec(b, 5004, c.maxDelay))
				call := m.talk(a, b, 5004)
				var downloads []*sim.Transfer
				for _, p := range c.downloads {
					downloads = append(downloads, m.Transfer(m.n(p.from), m.n(p.to)))
				}
				for i, p := range c.floods {
					// The mark asks for the voice queue, and must get nothing for it.
					m.Stream(m.n(p.from), m.n(p.to), sim.Traffic{Port: uint16(9000 + i), DSCP: 46, Rate: 8 * unit.Mbit, Size: 1200})
				}
				m.Run(15 * time.Second)
				m.hangUp(call...)
				m.checkPromise(flow, call...)
				for i, d := range downloads {
					if d.Rate() < downloads[0].Rate()/4 || d.Rate() < 50*unit.Kbit {
						t.Errorf("download %d starves at %v", i, d.Rate())
					}
				}
			})
		})
	}
}

// Leases change hands all the time here, which is when tables can disagree.
func TestPromiseHoldsWhileLoadsComeAndGo(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, crowd(4, 3))
		flow := m.reserve(m.n(1), callSpec(m.n(12), 5004, 80*time.Millisecond))
		call := m.talk(m.n(1), m.n(12), 5004)
		for range 20 {
			ends := m.Random().Perm(len(m.Hosts))
			download := m.Transfer(m.Hosts[ends[0]], m.Hosts[ends[1]])
			m.After(time.Duration(500+m.Random().IntN(3000))*time.Millisecond, download.Stop)
			m.Run(time.Second)
		}
		m.hangUp(call...)
		m.checkPromise(flow, call...)
	})
}

// Without this, the tests above could pass on a medium that hurts no call.
func TestUnreservedCallSuffersUnderFloods(t *testing.T) {
	m := radioMesh(t, 1, 0, line(6))
	call := m.talk(m.n(1), m.n(5), 5004)
	for port := range uint16(40) {
		m.Stream(m.n(1), m.n(5), sim.Traffic{Port: 9000 + port, Rate: 200 * unit.Kbit, Size: 1200})
	}
	m.Run(10 * time.Second)
	m.hangUp(call...)
	if call[0].Loss() < 0.05 {
		t.Errorf("the call lost only %.1f%%", 100*call[0].Loss())
	}
}

func TestGreedyFlowDoesNotHarmItsWindowMate(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(5))
		honest := m.reserve(m.n(1), callSpec(m.n(5), 5004, 80*time.Millisecond))
		m.reserve(m.n(1), callSpec(m.n(5), 5006, 80*time.Millisecond))
		call := m.talk(m.n(1), m.n(5), 5004)
		greedy := m.Stream(m.n(1), m.n(5), sim.Traffic{Port: 5006, Rate: 5 * unit.Mbit, Size: 1000})
		m.Run(10 * time.Second)
		m.hangUp(append(call, greedy)...)
		m.checkPromise(honest, call...)
		// 10 s of its reserved rate are 100 such packets.
		if len(greedy.Delays) < 300 {
			t.Errorf("only %d of the greedy flow's packets arrived, so its excess did not go as best effort", len(greedy.Delays))
		}
	})
}

func TestLargeFlowKeepsItsPromise(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(6))
		spec := callSpec(m.n(5), 5004, 0)
		spec.Rate, spec.PacketSize, spec.BothWays = 800*unit.Kbit, 0, false
		flow := m.reserve(m.n(1), spec)
		video := m.Stream(m.n(1), m.n(5), sim.Traffic{Port: 5004, Rate: spec.Rate, Size: 1300, Jitter: 5 * time.Millisecond})
		m.Transfer(m.n(6), m.n(2))
		m.Run(10 * time.Second)
		m.hangUp(video)
		m.checkPromise(flow, video)
	})
}
