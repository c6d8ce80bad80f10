package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

func fixAt(p radio.Position) *nodestate.Fix {
	return &nodestate.Fix{Position: nodestate.Position{X: p.X, Y: p.Y}}
}

func (m mesh) addCells(layout ...radio.Position) []*sim.Host {
	hosts := m.AddRadios(layout...)
	for i, h := range hosts {
		h.Config.Interfaces[0].Access, h.Config.Readings.Fix = config.AccessCells, fixAt(layout[i])
	}
	return hosts
}

func cellsMesh(t testing.TB, seed uint64, rate unit.Rate, layout []radio.Position) mesh {
	t.Helper()
	m := newMesh(t, seed, rate)
	m.addCells(layout...)
	m.form()
	return m
}

func (m mesh) cell(number int) api.Cell {
	h := m.n(number)
	return *h.Node.Status(h.Now()).Interfaces[0].Cell
}

func setFix(h *sim.Host, fix *nodestate.Fix) {
	h.Do(func(n *node.Node, now unit.Instant) { n.SetFix(now, fix) })
}

// loadedCall reserves a call and runs it beside downloads, which must not starve.
func (m mesh) loadedCall(call pair, maxDelay time.Duration, downloads []pair, least unit.Rate, meanwhile func()) {
	m.t.Helper()
	a, b := m.n(call.from), m.n(call.to)
	flow := m.reserve(a, callSpec(b, 5004, maxDelay))
	streams := m.talk(a, b, 5004)
	var transfers []*sim.Transfer
	for _, p := range downloads {
		transfers = append(transfers, m.Transfer(m.n(p.from), m.n(p.to)))
	}
	meanwhile()
	m.hangUp(streams...)
	m.checkPromise(flow, streams...)
	for i, d := range transfers {
		if d.Rate() < least {
			m.t.Errorf("download %d gets only %v", i, d.Rate())
		}
	}
}

func TestCellsKeepThePromiseUnderLoad(t *testing.T) {
	oneCell := grid(4, 3)
	for i, p := range oneCell {
		oneCell[i] = radio.Position{X: p.X / 10, Y: p.Y / 10}
	}
	for name, c := range map[string]struct {
		layout    []radio.Position
		call      pair
		maxDelay  time.Duration
		downloads []pair
		least     unit.Rate
	}{
		"line": {line(6), pair{1, 5}, 200 * time.Millisecond, []pair{{1, 5}, {6, 2}}, 200 * unit.Kbit},
		// A cell's turn comes every 125 ms, so only the reserved windows can keep this bound.
		"tight bound": {line(6), pair{1, 5}, 40 * time.Millisecond, []pair{{1, 5}, {6, 2}}, 100 * unit.Kbit},
		"crowd":       {crowd(4, 3), pair{1, 12}, 80 * time.Millisecond, []pair{{4, 9}, {5, 8}}, 100 * unit.Kbit},
		"one cell":    {oneCell, pair{1, 12}, 80 * time.Millisecond, []pair{{4, 9}, {5, 8}}, 500 * unit.Kbit},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 1, func(t *testing.T, seed uint64) {
				m := cellsMesh(t, seed, 0, c.layout)
				m.loadedCall(c.call, c.maxDelay, c.downloads, c.least, func() { m.Run(10 * time.Second) })
			})
		})
	}
}

func TestCellsBearJitteringAndLostFixes(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		layout := line(5)
		for i := range layout {
			layout[i].X += 52 // the first is on a border, and the others near one
		}
		m := cellsMesh(t, seed, 0, layout)
		first := m.cell(1).Number
		setFix(m.n(3), nil)
		m.loadedCall(pair{1, 5}, 80*time.Millisecond, []pair{{1, 5}}, 300*unit.Kbit, func() {
			for range 35 {
				setFix(m.n(1), fixAt(radio.Position{X: layout[0].X + 10*m.Random().NormFloat64(), Y: 10 * m.Random().NormFloat64()}))
				if m.Run(time.Second); m.cell(1).Number != first {
					t.Fatal("jitter has moved n1 to another cell")
				}
				setFix(m.n(1), fixAt(layout[0]))
				m.Run(10 * time.Millisecond)
			}
		})
		if m.cell(3).Placed {
			t.Error("n3 still goes by its old fix")
		}
		if setFix(m.n(3), fixAt(layout[2])); !m.cell(3).Placed {
			t.Error("n3 does not take its new fix")
		}
	})
}

func TestCellsAdmitANewcomerUnderLoad(t *testing.T) {
	eachSeed(t, 2, func(t *testing.T, seed uint64) {
		m := cellsMesh(t, seed, 0, line(5))
		m.loadedCall(pair{1, 5}, 80*time.Millisecond, []pair{{1, 5}, {5, 1}}, 100*unit.Kbit, func() {
			m.Run(3 * time.Second)
			newcomer := m.addCells(radio.Position{X: 200, Y: 10})[0]
			newcomer.Start()
			m.await(5*time.Second, "it shares n3's cell", func() bool { return m.Formed() && m.cell(3).Members == 2 && m.cell(6).Members == 2 })
			upload := m.Transfer(newcomer, m.n(2))
			if m.Run(8 * time.Second); upload.Rate() < 200*unit.Kbit {
				t.Errorf("the newcomer gets only %v", upload.Rate())
			}
		})
	})
}

func TestIdleCellsAnswerAtOnce(t *testing.T) {
	m := cellsMesh(t, 1, 0, line(6))
	m.Run(3 * time.Second)
	s := m.Stream(m.n(1), m.n(5), sim.Traffic{Port: 7, Rate: 8 * unit.Kbit, Size: 100, Jitter: 20 * time.Millisecond})
	m.Run(5 * time.Second)
	if m.hangUp(s); s.Loss() > 0 || s.Delay(0.5) > 5*time.Millisecond {
		t.Errorf("%.1f%% lost, median %v", 100*s.Loss(), s.Delay(0.5))
	}
}

func TestCellsSoonNoticeALostRelayOfBestEffort(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := cellsMesh(t, seed, 0, grid(3, 3))
		m.Transfer(m.n(4), m.n(6))
		m.Run(5 * time.Second)
		m.n(5).Kill()
		m.await(600*time.Millisecond, "n4 has dropped n5", func() bool { return len(m.n(4).Node.Neighbors(m.n(4).Now())) == 2 })
	})
}

func TestCellsGiveVirtualIDsToAFlowsSetup(t *testing.T) {
	m := cellsMesh(t, 1, 0, line(4))
	m.Run(3 * time.Second)
	flow := m.ask(m.n(2), callSpec(m.n(4), 5004, 0))
	m.await(time.Second, "the flow is reserved", func() bool {
		if m.cell(3).VirtualIDs > 0 {
			t.Fatal("n3 takes virtual IDs on an idle mesh")
		}
		return flow.State == api.FlowReserved
	})
	m.Transfer(m.n(1), m.n(2))
	if m.Run(3 * time.Second); m.cell(3).VirtualIDs > 0 {
		t.Fatal("n3 has virtual IDs without traffic")
	}
	m.reserve(m.n(2), callSpec(m.n(4), 5006, 0))
	if m.cell(3).VirtualIDs == 0 {
		t.Error("n3 has taken no virtual IDs for the setup")
	}
	m.await(2*time.Second, "n3 has given them up", func() bool { return m.cell(3).VirtualIDs == 0 })
}

func TestADenseMeshOfCellsForms(t *testing.T) {
	eachSeed(t, 1, func(t *testing.T, seed uint64) {
		layout := grid(6, 5)
		for i, p := range layout {
			layout[i] = radio.Position{X: p.X * 0.4, Y: p.Y * 0.4}
		}
		if air := cellsMesh(t, seed, 0, layout).Air.Stats(); air.Retries > air.Frames/5 {
			t.Errorf("its signalling collides: %+v", air)
		}
	})
}

// The neighbours keep a node's tables through a short outage of its interface, and
// must not take those that follow for older ones.
func TestTablesAreHeededAfterAnInterfaceBounces(t *testing.T) {
	m := cellsMesh(t, 0, 0, line(3))
	for range 3 { // so that the versions move on
		flow := m.reserve(m.n(2), callSpec(m.n(3), 5004, 0))
		m.n(2).Do(func(n *node.Node, now unit.Instant) {
			if err := n.Release(now, flow.ID); err != nil {
				t.Fatal(err)
			}
		})
		setFix(m.n(2), fixAt(radio.Position{}))
		m.await(5*time.Second, "n2 has joined n1's cell", func() bool { return m.cell(1).Members == 2 })
		setFix(m.n(2), fixAt(radio.Position{X: 100}))
		m.await(5*time.Second, "n2 has left it", func() bool { return m.cell(1).Members == 1 })
	}
	setFix(m.n(2), fixAt(radio.Position{}))
	for _, up := range []bool{false, true} {
		m.n(2).Do(func(n *node.Node, now unit.Instant) {
			n.SetPort(now, 0, node.PortInfo{Up: up, MTU: 1500, Rate: 6 * unit.Mbit, Radio: true})
		})
		m.Run(20 * time.Millisecond)
	}
	m.await(3*time.Second, "n1 knows n2's new seat", func() bool { return m.Formed() && m.cell(1).Members == 2 })
	m.Run(time.Second)
	m.reserve(m.n(2), callSpec(m.n(3), 5004, 0))
}
