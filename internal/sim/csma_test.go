package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/unit"
)

func csmaLine(t *testing.T, seed uint64, nodes int) mesh {
	m := newMesh(t, seed, 0)
	for _, h := range m.AddRadios(line(nodes)...) {
		h.Config.Interfaces[0].Access = config.AccessCSMA
	}
	m.form()
	return m
}

func TestCSMAAdmitsACallAndHoldsDownloadsBack(t *testing.T) {
	eachSeed(t, 3, func(t *testing.T, seed uint64) {
		m := csmaLine(t, seed, 6)
		downloads := []interface{ Rate() unit.Rate }{m.Transfer(m.n(1), m.n(5)), m.Transfer(m.n(6), m.n(2))}
		m.Run(3 * time.Second)
		flow := m.reserve(m.n(1), callSpec(m.n(5), 5004, 0))
		if !flow.Estimated {
			t.Error("the bound is not marked as an estimate")
		}
		m.Run(time.Second)
		call := m.talk(m.n(1), m.n(5), 5004)
		m.Run(20 * time.Second)
		m.hangUp(call...)
		m.checkPromise(m.only(m.n(1)), call...)
		for i, d := range downloads {
			if t.Logf("download %d: %v", i, d.Rate()); d.Rate() < 30*unit.Kbit {
				t.Errorf("download %d starves", i)
			}
		}
	})
}

func TestCSMACountsAFlowsOwnHops(t *testing.T) {
	m := csmaLine(t, 1, 6)
	spec := api.FlowSpec{To: m.n(5).Addr(), Rate: 2 * unit.Mbit, PacketSize: 1400, DryRun: true}
	if flow := m.answer(m.n(1), spec); flow.State != api.FlowRefused || !strings.Contains(flow.Reason, "airtime") {
		t.Errorf("over four hops the flow is %s: %s", flow.State, flow.Reason)
	}
	spec.To = m.n(2).Addr()
	if flow := m.answer(m.n(1), spec); flow.State != api.FlowFits {
		t.Errorf("over one hop the flow is %s: %s", flow.State, flow.Reason)
	}
}

func TestCSMASourceIsToldWhenALinkGetsWorse(t *testing.T) {
	m := csmaLine(t, 1, 3)
	m.reserve(m.n(1), api.FlowSpec{To: m.n(3).Addr(), Rate: unit.Mbit, PacketSize: 1200, Port: 9})
	m.Air.SetLoss(m.n(2).Station, m.n(3).Station, 0.5)
	m.await(2*time.Minute, "the source knows", func() bool {
		flow := m.only(m.n(1))
		return flow.State != api.FlowReserved && strings.Contains(flow.Reason, "hop n2 → n3 has less bandwidth")
	})
}

func TestCSMAFlowStaysWhileItsDelayIsAcceptable(t *testing.T) {
	m := csmaLine(t, 1, 3)
	m.reserve(m.n(1), callSpec(m.n(3), 5004, 500*time.Millisecond))
	m.Run(2 * time.Second)
	m.n(3).Meddle = delayAll(80 * time.Millisecond)
	if m.Until(10*time.Second, func() bool { return m.only(m.n(1)).State != api.FlowReserved }) {
		t.Errorf("the flow broke: %s", m.only(m.n(1)).Reason)
	}
}

func TestCSMASourceIsToldWhenDelayRises(t *testing.T) {
	m := csmaLine(t, 1, 3)
	m.reserve(m.n(1), callSpec(m.n(3), 5004, 60*time.Millisecond))
	m.Run(2 * time.Second)
	m.n(3).Meddle = delayAll(80 * time.Millisecond)
	m.await(5*time.Second, "the source knows", func() bool { return strings.Contains(m.only(m.n(1)).Reason, "has more delay") })
	m.await(10*time.Second, "the flow is lost", func() bool { return m.only(m.n(1)).State == api.FlowLost })
	m.n(3).Meddle = nil
	m.await(time.Minute, "the flow is back", func() bool { return m.only(m.n(1)).State == api.FlowReserved })
}
