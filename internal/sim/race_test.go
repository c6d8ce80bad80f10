package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// mostOfTheAir is a flow over one hop beside which no second one fits.
func mostOfTheAir(to *sim.Host) api.FlowSpec {
	return api.FlowSpec{To: to.Addr(), Rate: 3 * unit.Mbit, PacketSize: 1200}
}

func TestRequestWaitsForHeldSlots(t *testing.T) {
	for name, discovery := range map[string]config.Discovery{"tables": config.DiscoveryAuto, "flood": config.DiscoveryFlood} {
		t.Run(name, func(t *testing.T) {
			m := newMesh(t, 1, 0)
			m.AddRadios(line(4)...)
			m.n(3).Config.Discovery = discovery
			m.form()
			// n1 hears nothing once n2 holds slots, so they are never confirmed.
			m.n(1).Meddle = func(h forward.Heard) []time.Duration {
				if h.Type == forward.RecordReservation && m.slotsIn(api.SlotHeld) > 0 {
					return nil
				}
				return []time.Duration{0}
			}
			var first node.Ticket
			m.n(2).Do(func(n *node.Node, now unit.Instant) {
				var err error
				if first, err = n.Reserve(now, mostOfTheAir(m.n(1))); err != nil {
					t.Fatal(err)
				}
			})
			m.await(time.Second, "n3 knows of the hold", func() bool { return m.slotsIn(api.SlotBlocked) > 0 })
			flow := m.ask(m.n(3), mostOfTheAir(m.n(4)))
			if m.Run(900 * time.Millisecond); flow.State != "" {
				t.Fatalf("beside a hold, the flow is %s: %s", flow.State, flow.Reason)
			}
			m.n(2).Do(func(n *node.Node, now unit.Instant) { n.Abandon(now, first) })
			m.await(3*time.Second, "the flow is reserved", func() bool { return flow.State == api.FlowReserved })
		})
	}
}

func TestOneOfTwoCrossingRequestsWins(t *testing.T) {
	eachSeed(t, 20, func(t *testing.T, seed uint64) {
		m := radioMesh(t, seed, 0, line(4))
		loss := float64(seed%2) / 10
		for _, h := range m.Hosts {
			h.Meddle = func(h forward.Heard) []time.Duration {
				if (h.Type == forward.RecordReservation || h.Type == forward.RecordTable) && m.Random().Float64() < loss {
					return nil
				}
				return []time.Duration{time.Duration(m.Random().Int64N(int64(5 * time.Millisecond)))}
			}
		}
		across := func(to *sim.Host) api.FlowSpec {
			return api.FlowSpec{To: to.Addr(), Rate: 900 * unit.Kbit, PacketSize: 1200}
		}
		east, west := m.ask(m.n(1), across(m.n(4))), m.ask(m.n(4), across(m.n(1)))
		m.await(18*time.Second, "both are answered", func() bool { return east.State != "" && west.State != "" })
		if east.State == api.FlowRefused && west.State == api.FlowRefused {
			t.Errorf("both gave up: %s; %s", east.Reason, west.Reason)
		}
		if loss == 0 && east.State == west.State {
			t.Errorf("both are %s, where one fits", east.State)
		}
	})
}
