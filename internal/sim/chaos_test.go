package sim_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// earshot is the range of the simulated radios, in metres.
var earshot = radio.Config{}.WithDefaults().Range

// An audit judges the nodes' tables by the true geometry, which no node knows.
type audit struct{ mesh }

// disagreement returns an error unless both ends of its link have each slot reserved.
func disagreement(uses []sim.SlotUse) error {
	ends := make(map[sim.SlotUse]int)
	for _, u := range uses {
		ends[u]++
	}
	for _, u := range uses {
		if ends[u] != 2 || u.State != api.SlotReserved {
			return fmt.Errorf("%d ends have %v, of %v", ends[u], u, slices.DeleteFunc(slices.Clone(uses), func(v sim.SlotUse) bool { return v.Slot != u.Slot }))
		}
	}
	return nil
}

// gaps returns an error unless each reserved flow is on all of its path and
// nowhere else, and has slots on every hop.
func (a audit) gaps(uses []sim.SlotUse) error {
	for _, h := range a.Hosts {
		for _, f := range byBranch(h.Node.Flows()) {
			if f.State == api.FlowLost {
				continue
			}
			if f.State != api.FlowReserved || !slices.Contains(f.Path, h.Config.Name) {
				return fmt.Errorf("%s has %s, %s on %v: %s", h.Config.Name, f.ID, f.State, f.Path, f.Reason)
			}
			if err := a.gap(f, uses); err != nil {
				return fmt.Errorf("%s has %s on %v, but %w", h.Config.Name, f.ID, f.Path, err)
			}
		}
	}
	return nil
}

func (a audit) gap(f api.Flow, uses []sim.SlotUse) error {
	slotted := func(from, to string) bool {
		return slices.ContainsFunc(uses, func(u sim.SlotUse) bool { return u.From == from && u.To == to })
	}
	alike := func(g api.Flow) bool {
		return g.ID == f.ID && g.State == f.State && slices.Equal(g.Path, f.Path) && g.DelayBoundMS == f.DelayBoundMS
	}
	for i, name := range f.Path {
		at := slices.IndexFunc(a.Hosts, func(h *sim.Host) bool { return h.Config.Name == name })
		if at < 0 || !slices.ContainsFunc(byBranch(a.Hosts[at].Node.Flows()), alike) {
			return fmt.Errorf("%s does not", name)
		}
		if i > 0 && (!slotted(f.Path[i-1], name) || f.Spec.BothWays && !slotted(name, f.Path[i-1])) {
			return fmt.Errorf("the hop to %s has no slots", name)
		}
	}
	return nil
}

// awaitOrder waits until the slot tables and the flows are right.
func (a audit) awaitOrder() {
	a.t.Helper()
	a.awaitSteady(func() error {
		uses := a.SlotUses()
		return errors.Join(a.Conflict(uses), disagreement(uses), a.gaps(uses))
	})
}

// awaitSteady waits until check finds nothing for longer than a refresh takes, and
// returns how long it took for that stretch to begin.
func (a audit) awaitSteady(check func() error) time.Duration {
	a.t.Helper()
	const look, steady, limit = 250 * time.Millisecond, 1500 * time.Millisecond, 20 * time.Second
	var wrong error
	began, since := a.Now(), a.Now()
	for ; a.Now().Sub(since) < steady; a.Run(look) {
		if err := check(); err != nil {
			wrong, since = err, a.Now().Add(look)
		}
		if a.Now().Sub(began) > limit {
			a.t.Fatalf("after %v of calm: %v", limit, wrong)
		}
	}
	return since.Sub(began)
}

// scattered returns a connected layout.
func scattered(random *rand.Rand, nodes int) []radio.Position {
	layout := []radio.Position{{}}
	for len(layout) < nodes {
		beside := layout[len(layout)-1-random.IntN(min(len(layout), 2))]
		distance := earshot * (0.6 + 0.39*random.Float64())
		sin, cos := math.Sincos(1.3 * math.Pi * random.Float64())
		layout = append(layout, radio.Position{X: beside.X + distance*cos, Y: beside.Y + distance*sin})
	}
	return layout
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// A storm is requests, releases and restarts over control messages that go astray.
type storm struct {
	audit
	random *rand.Rand
	// asked has the requests that each host has taken since it last started.
	asked map[*sim.Host][]*api.Flow
}

const stormLasts = 2 * time.Second

func newStorm(t *testing.T, seed uint64) storm {
	m := newMesh(t, seed, 0)
	random := m.Random()
	layout := scattered(random, 4+random.IntN(4))
	discovery := oneOf(random, config.DiscoveryAuto, config.DiscoveryAuto, config.DiscoveryFlood)
	for _, h := range m.AddRadios(layout...) {
		h.Config.Discovery = discovery
	}
	m.form()
	return storm{audit{m}, random, make(map[*sim.Host][]*api.Flow)}
}

func (s storm) meddle(meddle func(forward.Heard) []time.Duration) {
	for _, h := range s.Hosts {
		h.Meddle = meddle
	}
}

// mischief loses, repeats and delays control messages of every kind.
func (s storm) mischief() func(forward.Heard) []time.Duration {
	loss, repeats := oneOf(s.random, 0.02, 0.1, 0.25), oneOf(s.random, 0.05, 0.3)
	latest := oneOf(s.random, 20*time.Millisecond, 200*time.Millisecond, time.Second)
	late := func() time.Duration { return time.Duration(s.random.Int64N(int64(latest))) }
	return func(forward.Heard) (delays []time.Duration) {
		if s.random.Float64() >= loss {
			delays = append(delays, oneOf(s.random, 0, 0, 0, late()))
		}
		if s.random.Float64() < repeats {
			delays = append(delays, late())
		}
		return delays
	}
}

func (s storm) request() {
	ends := s.random.Perm(len(s.Hosts))
	from, to := s.Hosts[ends[0]], s.Hosts[ends[1]]
	spec := api.FlowSpec{
		To: to.Addr(), Rate: oneOf[unit.Rate](s.random, 16, 80, 80, 300, 700, 1500) * unit.Kbit, BothWays: oneOf(s.random, false, true),
		MaxDelay: time.Duration(oneOf(s.random, 0, 0, 40, 80, 200)) * time.Millisecond, Priority: oneOf[uint8](s.random, 0, 0, 0, 1, 2),
	}
	flow, err := from.Reserve(spec)
	if err == nil { // around a restart the address may be unknown
		s.asked[from] = append(s.asked[from], flow)
	}
}

func (s storm) burst() {
	for range 2 + s.random.IntN(4) {
		s.request()
	}
}

// releaseOne ends a flow of the host's own, and reports whether it had one.
func (s storm) releaseOne(h *sim.Host) bool {
	for i, f := range s.asked[h] {
		if f.State == api.FlowReserved {
			if err := release(h, f.ID); err != nil {
				s.t.Fatal(err)
			}
			s.asked[h] = slices.Delete(s.asked[h], i, i+1)
			return true
		}
	}
	return false
}

func (s storm) restart() {
	h := oneOf(s.random, s.Hosts...)
	delete(s.asked, h)
	h.Start()
}

func (s storm) rage() {
	sometimes := func(most int, do func()) {
		for range s.random.IntN(most + 1) {
			s.After(time.Duration(s.random.Int64N(int64(stormLasts))), do)
		}
	}
	s.meddle(s.mischief())
	s.burst()
	sometimes(2, s.burst)
	sometimes(4, func() { s.releaseOne(oneOf(s.random, s.Hosts...)) })
	sometimes(2, s.restart)
	s.Run(stormLasts)
	s.meddle(nil)
}

func (s storm) answered() bool {
	return !slices.ContainsFunc(s.Hosts, func(h *sim.Host) bool {
		return slices.ContainsFunc(s.asked[h], func(f *api.Flow) bool { return f.State == "" })
	})
}

func TestStormsLeaveNoConflictAndNoLeak(t *testing.T) {
	eachSeed(t, 40, func(t *testing.T, seed uint64) {
		s := newStorm(t, seed)
		s.rage()
		s.await(18*time.Second, "every request is answered", s.answered)
		s.awaitOrder()
		released := 0
		for _, h := range s.Hosts {
			for s.releaseOne(h) {
				released++
			}
		}
		t.Logf("%d flows were left to release", released)
		s.await(6*time.Second, "nothing is left", s.idle)
	})
}
