package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/nodestate"
)

// driveOff reserves a call from n1 to n3 through n2, which is out of their range after 6.7 s.
func driveOff(t *testing.T, m mesh, meanwhile func()) (loss float64) {
	t.Helper()
	const speed, step = 10, 100 * time.Millisecond
	for _, h := range m.Hosts {
		h.Config.Readings.Propagation = &nodestate.Propagation{TxPower: 20, Sensitivity: -82, FirstMetre: 40, Exponents: []float64{3}}
	}
	for _, h := range m.Hosts[:3] {
		h.Start()
	}
	m.Run(3 * time.Second)
	m.reserve(m.n(1), callSpec(m.n(3), 5004, 0))
	for _, h := range m.Hosts[3:] {
		h.Start()
	}
	call := m.talk(m.n(1), m.n(3), 5004)
	for d := time.Duration(0); d < 8*time.Second; d += step {
		at := radio.Position{X: 100, Y: speed * d.Seconds()}
		fix := fixAt(at)
		fix.Velocity.North = speed
		m.n(2).Move(at)
		setFix(m.n(2), fix)
		if m.Run(step); at.Y < 65 {
			meanwhile()
		}
	}
	m.hangUp(call...)
	return max(call[0].Loss(), call[1].Loss())
}

func TestAFlowLeavesALinkBeforeItBreaks(t *testing.T) {
	for _, access := range radioMethods {
		t.Run(string(access), func(t *testing.T) {
			m := newMesh(t, 1, 0)
			m.addWith(access, append(line(3), radio.Position{X: 100, Y: -30})...)
			if loss := driveOff(t, m, func() {}); loss > 0.005 {
				t.Errorf("%.1f%% are lost", 100*loss)
			}
			if flow := m.only(m.n(1)); flow.State != api.FlowReserved || !slices.Contains(flow.Path, "n4") {
				t.Errorf("the flow is %+v", flow)
			}
		})
	}
}

func TestAFlowStaysOnABreakingLinkIfThereIsNoOther(t *testing.T) {
	m := newMesh(t, 1, 0)
	m.addCells(line(3)...)
	driveOff(t, m, func() {
		if flow := m.only(m.n(1)); flow.State != api.FlowReserved {
			t.Fatalf("the flow is %s: %s", flow.State, flow.Reason)
		}
	})
}
