package scenario_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/unit"
)

func run(t *testing.T, s *scenario.Scenario, hooks scenario.Hooks) *scenario.Result {
	t.Helper()
	r, err := s.Run(t.Context(), 1, hooks)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func line(n int, d time.Duration, flows ...scenario.Flow) *scenario.Scenario {
	return &scenario.Scenario{Duration: d, Nodes: scenario.Grid(n, 1, 100, nil), Flows: flows}
}

func TestCallsAreAdmittedUntilTheMeshIsFull(t *testing.T) {
	t.Parallel()
	r := run(t, line(5, 5*time.Second, scenario.Flow{
		Kind: scenario.Call, From: 1, To: 5, Count: 14, Every: 100 * time.Millisecond, Reserve: &scenario.Reservation{MaxDelay: 80 * time.Millisecond},
	}), scenario.Hooks{})
	if all := r.Entry(0); all.Admitted < 2 || all.Admitted == all.Flows || all.Kept != all.Admitted {
		t.Errorf("of %d calls, %d were admitted and %d kept", all.Flows, all.Admitted, all.Kept)
	}
	for _, f := range r.Flows {
		if o := f.Reservation; o.Admitted && (len(f.Streams) != 2 || len(o.Path) != 5) || !o.Admitted && (o.Reason == "" || len(f.Streams) > 0) {
			t.Errorf("%+v with %d streams", o, len(f.Streams))
		}
	}
	if relay := r.Nodes[2]; relay.SlotUse[api.SlotReserved] < 0.2 || relay.Airtime <= r.Nodes[0].Airtime || relay.ControlBytes == 0 || relay.ControlBytes >= relay.Bytes {
		t.Errorf("the relay: %+v", relay)
	}
}

func TestAFlowThatEndsFreesItsSlots(t *testing.T) {
	t.Parallel()
	r := run(t, line(3, 4*time.Second, scenario.Flow{Kind: scenario.Call, From: 1, To: 3, For: time.Second, Reserve: &scenario.Reservation{}}), scenario.Hooks{})
	if sent := r.Flows[0].Streams[0].Sent; sent < 49 || sent > 51 || r.Nodes[1].SlotUse[api.SlotReserved] == 0 || slices.Contains(r.Nodes[1].Frame, api.SlotReserved) {
		t.Errorf("%d packets were sent, and the relay ends with %v", sent, r.Nodes[1].Frame)
	}
}

func TestAFlowCanSendWithoutWaitingForItsAnswer(t *testing.T) {
	t.Parallel()
	atOnce := func(terms scenario.Reservation, lasting time.Duration) scenario.Flow {
		terms.SendAtOnce = true
		return scenario.Flow{Kind: scenario.Steady, From: 1, To: 3, Rate: 80 * unit.Kbit, PacketSize: 200, For: lasting, Reserve: &terms}
	}
	r := run(t, line(3, 3*time.Second,
		atOnce(scenario.Reservation{}, time.Second),
		atOnce(scenario.Reservation{Rate: 100 * unit.Mbit, SendIfRefused: true}, time.Second),
		atOnce(scenario.Reservation{}, time.Millisecond), // over before its answer
	), scenario.Hooks{})
	for i, want := range []struct{ admitted, sent int }{{1, 50}, {0, 50}, {0, 1}} {
		if got := r.Entry(i); got.Admitted != want.admitted || got.Sent < want.sent-1 || got.Sent > want.sent+1 || len(r.Flows[i].Streams) != 1 {
			t.Errorf("flow %d: %+v, want %+v", i, r.Flows[i], want)
		}
	}
	if slices.Contains(r.Nodes[1].Frame, api.SlotReserved) {
		t.Errorf("the relay ends with %v", r.Nodes[1].Frame)
	}
}

func TestAGroupsOnlyMemberIsNeverItsSource(t *testing.T) {
	t.Parallel()
	r := run(t, line(2, time.Second, scenario.Flow{Kind: scenario.Multicast, Rate: 20 * unit.Kbit, Members: []scenario.Number{1}, Count: 8}), scenario.Hooks{})
	for _, f := range r.Flows {
		if len(f.Streams) != 1 {
			t.Errorf("%s sends to %d members", f.From, len(f.Streams))
		}
	}
}

func TestANodeStaysDownUntilItsLastKillEnds(t *testing.T) {
	t.Parallel()
	s := line(2, 3*time.Second)
	s.Faults = []scenario.Fault{
		{Kind: scenario.Kill, Nodes: []scenario.Number{1}, For: time.Second},
		{Kind: scenario.Kill, Nodes: []scenario.Number{1}, At: time.Second / 2, For: 2 * time.Second},
	}
	var running []bool
	run(t, s, scenario.Hooks{Began: func(l *scenario.Live) {
		l.Every(900*time.Millisecond, func() { running = append(running, l.Host(1).Node != nil) })
	}})
	if want := []bool{false, false, true}; !slices.Equal(running[:3], want) {
		t.Errorf("meshd ran %v, want %v", running, want)
	}
}

func TestKindsOfTraffic(t *testing.T) {
	t.Parallel()
	const d = 4 * time.Second
	stream := func(f scenario.Flow) scenario.StreamResult {
		return run(t, line(2, d, f), scenario.Hooks{}).Flows[0].Streams[0]
	}
	steady := stream(scenario.Flow{Kind: scenario.Steady, Rate: 400 * unit.Kbit, PacketSize: 500})
	poisson := stream(scenario.Flow{Kind: scenario.Poisson, Rate: 400 * unit.Kbit, PacketSize: 500})
	if steady.Sent != 400 || math.Abs(float64(poisson.Sent)-400) > 80 || poisson.Gap < 2*steady.Gap {
		t.Errorf("steady sent %d with gaps up to %v ms, and Poisson %d with %v ms", steady.Sent, steady.Gap.Float(), poisson.Sent, poisson.Gap.Float())
	}
	for _, kind := range []scenario.Kind{scenario.Saturating, scenario.Download} {
		if s := stream(scenario.Flow{Kind: kind}); s.Throughput < 3*unit.Mbit || s.Throughput > 6*unit.Mbit || s.Lost == 0 {
			t.Errorf("%s: %v, and %d lost", kind, s.Throughput, s.Lost)
		}
	}
}

func wanderers(access config.Access) *scenario.Scenario {
	return &scenario.Scenario{
		Duration: 2 * time.Second, Area: scenario.Area{Width: 250, Height: 250}, Nodes: scenario.Scatter(6, scenario.Config(access)),
		Mobility: scenario.Mobility{Model: scenario.Waypoint, MinSpeed: 1, MaxSpeed: 10},
		Flows:    []scenario.Flow{{Kind: scenario.Call, Count: 2, Reserve: &scenario.Reservation{}}, {Kind: scenario.Poisson, Rate: 300 * unit.Kbit}},
	}
}

func TestOneSeedGivesOneResult(t *testing.T) {
	t.Parallel()
	s := wanderers(config.AccessAuto)
	runs, err := s.RunSeeds(t.Context(), 0, 3, scenario.Hooks{})
	if err != nil {
		t.Fatal(err)
	}
	looks := 0
	watched := run(t, s, scenario.Hooks{Began: func(l *scenario.Live) {
		l.Every(time.Second/3, func() { looks += len(l.Links()) + len(l.Host(1).Node.Nodes()) })
	}})
	text := func(r *scenario.Result) []byte {
		b, err := json.Marshal([]*scenario.Result{r})
		if err != nil {
			t.Fatal(err)
		}
		return b
	}
	if !bytes.Equal(text(watched), text(runs[1])) || looks == 0 {
		t.Errorf("after %d looks, seed 1 gave\n%s\nand\n%s", looks, text(watched), text(runs[1]))
	}
	if runs[0].Nodes[0].X == runs[2].Nodes[0].X {
		t.Error("two seeds gave one place")
	}
	other := run(t, wanderers(config.AccessCSMA), scenario.Hooks{})
	if !reflect.DeepEqual(other.Nodes[3].Track, watched.Nodes[3].Track) || other.Flows[2].To != watched.Flows[2].To {
		t.Error("the config changed the movement or the ends")
	}
}

func TestRunEndsWithItsContext(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := line(2, time.Hour).RunSeeds(ctx, 0, 100, scenario.Hooks{Began: func(*scenario.Live) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBadValuesAreRefused(t *testing.T) {
	sparse := &scenario.Scenario{Duration: time.Second, Area: scenario.Area{Width: 1e6, Height: 1e6}, Nodes: scenario.Scatter(3, nil)}
	for want, s := range map[string]*scenario.Scenario{
		"duration: 0s":                      line(2, 0),
		"traffic 1: to: there is no node 3": line(2, time.Second, scenario.Flow{Kind: scenario.Call, To: 3}),
		"traffic 1: kind":                   line(2, time.Second, scenario.Flow{}),
		"shrink the area":                   sparse,
	} {
		if _, err := s.Run(t.Context(), 0, scenario.Hooks{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestEstimate(t *testing.T) {
	// The standard error is 1/√2, and tables give t = 2.776 for four degrees of freedom.
	e := scenario.NewEstimate([]float64{1, 2, math.NaN(), 3, 4, 5})
	if e.N != 5 || e.Mean != 3 || e.Min != 1 || e.Max != 5 || math.Abs(e.Margin-2.776/math.Sqrt2) > 0.001 {
		t.Errorf("got %+v", e)
	}
	if e := scenario.NewEstimate([]float64{7}); e.Margin != 0 || e.Mean != 7 {
		t.Errorf("one sample gave %+v", e)
	}
}
