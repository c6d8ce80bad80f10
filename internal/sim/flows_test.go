package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func TestMeasuredFiguresMatchWhatTheApplicationSees(t *testing.T) {
	m := radioMesh(t, 1, 0, line(5))
	m.reserve(m.n(1), callSpec(m.n(5), 5004, 80*time.Millisecond))
	m.Transfer(m.n(1), m.n(5))
	m.Run(2 * time.Second)
	call := m.talk(m.n(1), m.n(5), 5004)
	m.Run(10 * time.Second)
	// A short break loses packets and keeps the flow.
	m.n(5).Move(farAway)
	m.Run(130 * time.Millisecond)
	m.n(5).Move(line(5)[4])
	m.Run(20 * time.Second)
	m.hangUp(call...)
	m.Run(2 * time.Second)
	for _, h := range m.Hosts {
		measured := m.only(h).Measured
		if len(measured) != 2 {
			t.Fatalf("%s has the figures %+v", h.Config.Name, measured)
		}
		for i, got := range measured {
			p99 := time.Duration(got.DelayP99MS * float64(time.Millisecond))
			if s := call[i]; int(got.Packets) != s.Sent || s.Loss() == 0 || int(got.Loss*1e5) != int(s.Loss()*1e5) || (p99-s.Delay(0.99)).Abs() > p99/10 {
				t.Errorf("%s has %+v, but %d were sent, %v lost, with a p99 of %v", h.Config.Name, got, s.Sent, s.Loss(), s.Delay(0.99))
			}
		}
	}
}

func TestRuleReservesWhileItsTrafficLasts(t *testing.T) {
	m := newMesh(t, 1, 0)
	ef := api.DSCP(46)
	for _, h := range m.AddRadios(line(4)...) {
		h.Config.Rules = []config.Rule{{
			DSCP: &ef, Metric: "airtime", Priority: config.Normal,
			Reserve: &config.AutoReserve{Spec: api.FlowSpec{DSCP: &ef, Rate: 80 * unit.Kbit, BothWays: true}, Idle: 2 * time.Second},
		}}
	}
	m.form()
	m.Stream(m.n(1), m.n(3), sim.Call(9))
	if m.Run(2 * time.Second); len(m.n(1).Node.Flows()) > 0 {
		t.Fatal("unmarked traffic got a flow")
	}
	marked := sim.Call(5004)
	marked.DSCP = uint8(ef)
	there := m.Stream(m.n(1), m.n(4), marked)
	m.await(time.Second, "the flow is reserved", func() bool { return len(m.n(4).Node.Flows()) > 0 })
	back := m.Stream(m.n(4), m.n(1), marked)
	m.Run(10 * time.Second)
	if flow := m.only(m.n(4)); flow.ID != "n1-1" {
		t.Errorf("the call has the flow %+v", flow)
	}
	m.hangUp(there, back)
	m.await(2*time.Second, "the flow is released", func() bool { return len(m.n(4).Node.Flows()) == 0 })
}

func TestBurstsGoAheadOfBestEffort(t *testing.T) {
	loss := func(burst unit.Rate) float64 {
		m := radioMesh(t, 1, 0, line(3))
		m.reserve(m.n(1), api.FlowSpec{To: m.n(3).Addr(), Port: 5004, Rate: 300 * unit.Kbit, Burst: burst})
		for port := range uint16(8) {
			m.Stream(m.n(1), m.n(3), sim.Traffic{Port: 9000 + port, Rate: unit.Mbit, Size: 1200})
		}
		m.Run(2 * time.Second)
		video := m.Stream(m.n(1), m.n(3), sim.Traffic{Port: 5004, Rate: 1200 * unit.Kbit, Size: 1200})
		m.Run(10 * time.Second)
		m.hangUp(video)
		return video.Loss()
	}
	if with, without := loss(1300*unit.Kbit), loss(0); with > 0.01 || without < 0.2 {
		t.Errorf("%.1f%% are lost with a burst rate and %.1f%% without", 100*with, 100*without)
	}
}

func TestOtherTrafficRoutesOverAWormhole(t *testing.T) {
	m := radioMesh(t, 1, 0, line(6))
	route := func() int {
		routes, _ := m.n(1).Node.Routes("")
		return len(routes[len(routes)-1].Path) - 1
	}
	flow := m.reserve(m.n(2), api.FlowSpec{To: m.n(5).Addr(), Rate: 200 * unit.Kbit, Wormhole: true})
	m.await(3*time.Second, "n6 is three hops from n1", func() bool { return route() == 3 })
	call := m.talk(m.n(1), m.n(6), 5004)
	m.Run(5 * time.Second)
	m.hangUp(call...)
	m.Run(2 * time.Second)
	measured := m.only(m.n(2)).Measured
	if len(measured) != 2 || int(measured[0].Packets) != call[0].Sent || call[0].Loss()+call[1].Loss() > 0.01 {
		t.Errorf("of %d packets %d arrived, and the wormhole carried %+v", call[0].Sent, len(call[0].Delays), measured)
	}
	m.reserve(m.n(1), callSpec(m.n(6), 5006, 0)) // on real links
	if err := release(m.n(2), flow.ID); err != nil {
		t.Fatal(err)
	}
	m.await(3*time.Second, "n6 is five hops from n1", func() bool { return route() == 5 })
}

func TestFlowSaysWhenItsPromiseIsNotKept(t *testing.T) {
	m := radioMesh(t, 1, 0, line(3))
	m.reserve(m.n(1), callSpec(m.n(3), 5004, 0))
	m.talk(m.n(1), m.n(3), 5004)
	if m.Run(15 * time.Second); m.only(m.n(1)).Reason != "" {
		t.Fatalf("on a clean channel: %s", m.only(m.n(1)).Reason)
	}
	m.Air.SetLoss(m.n(2).Station, m.n(3).Station, 0.6)
	m.await(time.Minute, "the source says so", func() bool {
		return strings.Contains(m.only(m.n(1)).Reason, "not being kept from n1 to n3")
	})
}

func TestFullWindowsCatchUpAfterAStall(t *testing.T) {
	m := radioMesh(t, 1, 0, line(5))
	var flow *api.Flow
	var calls []*sim.Stream
	for port := range uint16(6) {
		flow = m.reserve(m.n(1), callSpec(m.n(5), 5000+port, 80*time.Millisecond))
		calls = append(calls, m.talk(m.n(1), m.n(5), 5000+port)...)
	}
	m.Run(2 * time.Second)
	m.n(3).Stall(150 * time.Millisecond)
	m.Run(300 * time.Millisecond)
	for _, s := range calls {
		s.Delays = nil
	}
	m.Run(time.Second)
	for i, s := range calls {
		if s.Delay(0.5) > bound(flow) {
			t.Errorf("half of stream %d still takes %v", i, s.Delay(0.5))
		}
	}
}
