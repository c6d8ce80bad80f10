package sim_test

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// A race is two flows that are asked for at one instant. These are the first
// three figures of Jawhar and Wu.
type race struct {
	layout []radio.Position
	flows  [2]pair
}

var (
	// Both flows cross n1. What a relay holds is in no message, so the test that
	// turns it off is in package reserve.
	sharedRelay = race{[]radio.Position{{}, {X: -100}, {X: 100}, {Y: -100}, {Y: 100}}, [2]pair{{2, 3}, {4, 5}}}

	parallelPaths = map[string]race{
		"two relays hear each other": {
			[]radio.Position{{X: -70, Y: -70}, {}, {X: 100}, {X: 170, Y: -70}, {X: -70, Y: 170}, {Y: 100}, {X: 100, Y: 100}, {X: 170, Y: 170}},
			[2]pair{{1, 4}, {5, 8}},
		},
		"one relay hears the other": {
			[]radio.Position{{X: -100}, {}, {X: 100}, {X: -90, Y: 150}, {Y: 100}, {X: 90, Y: 150}},
			[2]pair{{1, 3}, {4, 6}},
		},
	}
)

// tableLag is how late slot tables come, as under load. It keeps the race close.
const tableLag = 40 * time.Millisecond

// run returns an error if the two flows were admitted onto conflicting slots.
// Each flow's slots are taken down as it is admitted, since a clash is soon repaired.
func (r race) run(t *testing.T, seed uint64, holding bool) error {
	t.Helper()
	a := newAudit(radioMesh(t, seed, 0, r.layout), r.layout)
	for _, h := range a.Hosts {
		h.Meddle = func(heard forward.Heard) []time.Duration {
			if !holding {
				hideHolds(heard)
			}
			if heard.Type == forward.RecordTable {
				return []time.Duration{tableLag}
			}
			return []time.Duration{0}
		}
	}
	var open []*api.Flow
	for _, p := range r.flows {
		open = append(open, a.ask(a.n(p.from), api.FlowSpec{To: a.n(p.to).Addr(), Rate: 300 * unit.Kbit, PacketSize: 500}))
	}
	var promised []slotUse
	for began := a.Now(); len(open) > 0; a.Run(time.Millisecond) {
		open = slices.DeleteFunc(open, func(f *api.Flow) bool {
			if f.State == api.FlowReserved {
				promised = append(promised, slices.DeleteFunc(a.uses(), func(u slotUse) bool { return u.flow != f.ID })...)
			}
			return f.State == api.FlowReserved
		})
		if a.Now().Sub(began) > 10*time.Second && len(open) > 0 {
			t.Fatalf("a flow for which there is room was not admitted: %+v", *open[0])
		}
	}
	a.awaitOrder()
	return a.conflict(promised)
}

// hideHolds gives each hold in a slot table a type that no node knows, so that
// neighbours see slots go from free straight to reserved.
func hideHolds(h forward.Heard) {
	const beaconTable, tableVersionSize, tableHeld, unknown = 4, 2, 6, 255
	var table []byte
	if h.Type == forward.RecordTable {
		table = h.Body
	}
	for r := wire.NewReader(h.Body); h.Type == forward.RecordBeacon && r.Len() > 0; {
		if typ, value := r.TLV(); typ == beaconTable {
			table = value
		}
	}
	r := wire.NewReader(table)
	for r.Bytes(tableVersionSize); r.Len() > 0; r.TLV() {
		if typ := &table[len(table)-r.Len()]; *typ == tableHeld {
			*typ = unknown
		}
	}
}

func TestRaceAtOneRelayEndsWithoutConflict(t *testing.T) {
	eachSeed(t, 8, func(t *testing.T, seed uint64) {
		if err := sharedRelay.run(t, seed, true); err != nil {
			t.Error(err)
		}
	})
}

func TestParallelPathsEndWithoutConflict(t *testing.T) {
	for name, r := range parallelPaths {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, 8, func(t *testing.T, seed uint64) {
				if err := r.run(t, seed, true); err != nil {
					t.Error(err)
				}
			})
		})
	}
}

// A race is not lost every time: one flow may be reserved before the other is set up.
func TestParallelPathsConflictWithoutHolding(t *testing.T) {
	const runs = 8
	for name, r := range parallelPaths {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			conflicts := 0
			for seed := range uint64(runs) {
				if r.run(t, seed, false) != nil {
					conflicts++
				}
			}
			if t.Logf("%d of %d runs had a conflict", conflicts, runs); conflicts == 0 {
				t.Error("the example has no race for holding to prevent")
			}
		})
	}
}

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
