package sim_test

import (
	"flag"
	"fmt"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	seeds = flag.Int("seeds", 0, "run each scenario with this many seeds, in place of its own few")
	logs  = flag.Bool("logs", false, "show the nodes' logs")
)

// eachSeed runs a scenario as a subtest for each seed. Replay one with -run Name/seed=N.
func eachSeed(t *testing.T, count int, scenario func(t *testing.T, seed uint64)) {
	t.Helper()
	if *seeds > 0 {
		count = *seeds
	}
	for seed := range uint64(count) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			t.Parallel()
			defer func() {
				if t.Failed() {
					t.Logf("replay: go test ./internal/sim -run '%s$' -seeds %d -v -logs", t.Name(), seed+1)
				}
			}()
			scenario(t, seed)
		})
	}
}

// mesh is a world under test.
type mesh struct {
	*sim.World
	t testing.TB
}

func newMesh(t testing.TB, seed uint64, rate unit.Rate) mesh {
	o := sim.Options{Seed: seed, Radio: radio.Config{Rate: rate}}
	if *logs {
		o.Log = t.Output()
	}
	return mesh{sim.New(o), t}
}

// radioMesh returns a mesh that has formed.
func radioMesh(t testing.TB, seed uint64, rate unit.Rate, layout []radio.Position) mesh {
	t.Helper()
	m := newMesh(t, seed, rate)
	m.AddRadios(layout...)
	m.form()
	return m
}

func (m mesh) form() {
	m.t.Helper()
	m.Start()
	m.await(10*time.Second, "the mesh has formed", m.Formed)
}

// grid lays nodes out row by row, 100 m apart, so that diagonals are out of range.
func grid(columns, rows int) []radio.Position {
	var layout []radio.Position
	for i := range columns * rows {
		layout = append(layout, radio.Position{X: float64(i % columns * 100), Y: float64(i / columns * 100)})
	}
	return layout
}

func line(n int) []radio.Position { return grid(n, 1) }

var farAway = radio.Position{X: 1e6}

// n returns the host named n1, n2 and so on.
func (m mesh) n(number int) *sim.Host { return m.Hosts[number-1] }

// await returns how long it took for a condition to hold.
func (m mesh) await(limit time.Duration, what string, done func() bool) time.Duration {
	m.t.Helper()
	began := m.Now()
	if !m.Until(limit, done) {
		m.t.Fatalf("after %v it is not so that %s", limit, what)
	}
	return m.Now().Sub(began)
}

func callSpec(to *sim.Host, port uint16, maxDelay time.Duration) api.FlowSpec {
	return api.FlowSpec{To: to.Addr(), Rate: 80 * unit.Kbit, PacketSize: 200, Port: port, BothWays: true, MaxDelay: maxDelay}
}

func (m mesh) ask(from *sim.Host, spec api.FlowSpec) *api.Flow {
	m.t.Helper()
	flow, err := from.Reserve(spec)
	if err != nil {
		m.t.Fatal(err)
	}
	return flow
}

func (m mesh) answer(from *sim.Host, spec api.FlowSpec) *api.Flow {
	m.t.Helper()
	flow := m.ask(from, spec)
	m.await(20*time.Second, "the request is answered", func() bool { return flow.State != "" })
	return flow
}

func (m mesh) reserve(from *sim.Host, spec api.FlowSpec) *api.Flow {
	m.t.Helper()
	flow := m.answer(from, spec)
	if flow.State != api.FlowReserved {
		m.t.Fatalf("the flow is %s: %s", flow.State, flow.Reason)
	}
	if spec.MaxDelay > 0 && bound(flow) > spec.MaxDelay {
		m.t.Fatalf("the bound is %v, above the %v asked for", bound(flow), spec.MaxDelay)
	}
	return flow
}

func bound(f *api.Flow) time.Duration {
	return time.Duration(f.DelayBoundMS * float64(time.Millisecond))
}

// talk starts both directions of a call.
func (m mesh) talk(a, b *sim.Host, port uint16) []*sim.Stream {
	return []*sim.Stream{m.Stream(a, b, sim.Call(port)), m.Stream(b, a, sim.Call(port))}
}

// hangUp stops streams and lets their last packets arrive.
func (m mesh) hangUp(streams ...*sim.Stream) {
	for _, s := range streams {
		s.Stop()
	}
	m.Run(time.Second)
}

// checkPromise holds streams that have ended to what their flow was promised.
func (m mesh) checkPromise(flow *api.Flow, streams ...*sim.Stream) {
	m.t.Helper()
	for i, s := range streams {
		report := m.t.Logf
		if s.Loss() > 0.005 || s.Delay(0.99) > bound(flow) {
			report = m.t.Errorf
		}
		report("%s, direction %d: %.2f%% lost, p99 %v, bound %v", flow.ID, i, 100*s.Loss(), s.Delay(0.99).Round(100*time.Microsecond), bound(flow))
	}
}

// slotsIn counts the slots of all hosts that are in one of some states.
func (m mesh) slotsIn(states ...api.SlotState) (count int) {
	for _, h := range m.Hosts {
		if h.Node == nil {
			continue
		}
		for _, frame := range h.Node.Slots() {
			for _, slot := range frame.Slots {
				for _, state := range states {
					if slot.State == state {
						count++
					}
				}
			}
		}
	}
	return count
}

// idle reports whether no host has a flow or a slot in use.
func (m mesh) idle() bool {
	for _, h := range m.Hosts {
		if h.Node != nil && len(h.Node.Flows()) > 0 {
			return false
		}
	}
	return m.slotsIn(api.SlotReserved, api.SlotHeld, api.SlotLeased, api.SlotBlocked) == 0
}
