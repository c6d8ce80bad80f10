package scenario_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scenario"
)

const throughRelay = `topology = "line:3"
duration = "8s"
[[traffic]]
kind = "steady"
from = 1
to = 3
rate = "80kbit"
packet_size = 200
`

func TestFaultsInterruptAFlowForAsLongAsTheyLast(t *testing.T) {
	const fault = "[[fault]]\nat = '1s'\nfor = '2s'\n"
	for name, c := range map[string]struct {
		text        string
		least, most time.Duration
	}{
		"none":      {"", 0, 60 * time.Millisecond},
		"kill":      {fault + "kind = 'kill'\nnodes = 2", 2 * time.Second, 5 * time.Second},
		"restart":   {"[[fault]]\nat = '1s'\nkind = 'restart'\nnodes = 2", 60 * time.Millisecond, 3 * time.Second},
		"for good":  {"[[fault]]\nat = '1s'\nkind = 'kill'\nnodes = 2", 7 * time.Second, 8 * time.Second},
		"move":      {fault + "kind = 'move'\nnodes = 2\nx = 0\ny = 900", 2 * time.Second, 5 * time.Second},
		"cut":       {fault + "kind = 'cut'\nnodes = [3, 2]", 2 * time.Second, 5 * time.Second},
		"loss":      {fault + "kind = 'loss'\nnodes = [1, 2]\nloss = '100%'", 2 * time.Second, 5 * time.Second},
		"overlap":   {fault + "kind = 'cut'\nnodes = [1, 2]\n[[fault]]\nat = '2s'\nfor = '3s'\nkind = 'partition'\nnodes = 1", 4 * time.Second, 6500 * time.Millisecond},
		"cable":     {fault + "kind = 'kill'\nnodes = 2\n[[cable]]\nbetween = [1, 3]", 0, 100 * time.Millisecond},
		"partition": {fault + "kind = 'partition'\nnodes = [1, 2]\n[[cable]]\nbetween = [1, 3]", 2 * time.Second, 5 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			gap := time.Duration(run(t, mustLoad(t, throughRelay+c.text), scenario.Hooks{}).Flows[0].Streams[0].Gap)
			if gap < c.least || gap > c.most {
				t.Errorf("the gap was %v, want %v to %v", gap, c.least, c.most)
			}
		})
	}
}

func TestAReservationWithoutItsSourceSaysSo(t *testing.T) {
	t.Parallel()
	r := run(t, mustLoad(t, throughRelay+"reserve = true\ncount = 2\nevery = '2s'\n[[fault]]\nat = '1s'\nkind = 'kill'\nnodes = 1"), scenario.Hooks{})
	before, after := r.Flows[0].Reservation, r.Flows[1].Reservation
	if !before.Admitted || before.Kept || before.FinalState != "lost" || after.Admitted || after.Reason != "meshd was not running on n1" {
		t.Errorf("got %+v and %+v", before, after)
	}
}

func TestNodesMoveAtTheirSpeedWithinTheArea(t *testing.T) {
	t.Parallel()
	for _, model := range []scenario.Model{scenario.Waypoint, scenario.Torus} {
		s := mustLoad(t, fmt.Sprintf(`topology = "random:3"
duration = "5s"
area = { width = 100, height = 60, wrap = %t }
mobility = { model = %q, speed = 40 }
meshd = { position = "gpsd" }
node = [{ id = 1, fixed = true }]`, model == scenario.Torus, model))
		var way float64
		r := run(t, s, scenario.Hooks{Began: func(l *scenario.Live) {
			last := l.Position(2)
			l.Every(100*time.Millisecond, func() {
				at := l.Position(2)
				if at.X < 0 || at.X > 100 || at.Y < 0 || at.Y > 60 {
					t.Errorf("%s: a node is at %v", model, at)
				}
				if l.Elapsed() <= s.Duration {
					way, last = way+math.Hypot(radio.Torus{Width: 100, Height: 60}.Offset(last, at)), at
				}
			})
		}})
		if way < 180 || way > 200.001 || len(r.Nodes[0].Track) != 1 {
			t.Errorf("%s: one node went %v m, and the fixed one along %v", model, way, r.Nodes[0].Track)
		}
	}
}

func TestClocksDriftAsTold(t *testing.T) {
	t.Parallel()
	s := mustLoad(t, "topology = 'line:2'\nduration = '2s'\nmax_drift_ppm = 0\nnode = [{ id = 2, drift_ppm = 100 }]")
	var apart []time.Duration
	look := func(l *scenario.Live) { apart = append(apart, l.Host(2).Now().Sub(l.Host(1).Now())) }
	if run(t, s, scenario.Hooks{Began: look, Ended: look}); (apart[1] - apart[0]).Round(time.Microsecond) != 200*time.Microsecond {
		t.Errorf("the second clock gained %v", apart[1]-apart[0])
	}
}

func TestInterfacesOfOneNameShareAChannel(t *testing.T) {
	t.Parallel()
	r := run(t, mustLoad(t, `topology = "0,0 10,0 20,0"
duration = "1s"
node = [
  { id = 2, meshd = { interface = [{ name = "wlan0" }, { name = "wlan1" }] } },
  { id = 3, meshd = { interface = [{ name = "wlan1" }] } },
]
traffic = [{ kind = "call", from = 1, to = 3, reserve = true }]`), scenario.Hooks{})
	if o := r.Flows[0].Reservation; len(r.Links) != 2 || len(o.Path) != 3 || !o.Kept {
		t.Errorf("over %v the call had %+v", r.Links, o)
	}
}

func TestEachAccessMethodAndClockCarriesACall(t *testing.T) {
	for _, access := range []string{"tdma", "csma", "scr", "cells"} {
		t.Run(access, func(t *testing.T) {
			t.Parallel()
			r := run(t, mustLoad(t, fmt.Sprintf(`topology = "line:3"
duration = "2s"
warm_up = "3s"
meshd = { clock = "system", position = "gpsd", interface = [{ name = "wlan0", access = %q }] }
traffic = [{ kind = "call", from = 1, to = 3, reserve = true }]`, access)), scenario.Hooks{})
			if o := r.Flows[0].Reservation; !r.Formed || !o.Kept || o.Estimated != (access == "csma") {
				t.Errorf("formed: %v, and the call had %+v", r.Formed, o)
			}
		})
	}
}

func TestMulticastReachesItsMembers(t *testing.T) {
	t.Parallel()
	r := run(t, mustLoad(t, `topology = "grid:3x2"
duration = "3s"
traffic = [{ kind = "multicast", from = 1, members = [6], random_members = 2, rate = "40kbit", packet_size = 100 }]`), scenario.Hooks{})
	streams := r.Flows[0].Streams
	if len(streams) != 3 || streams[2].To != "n6" {
		t.Fatalf("there are %d streams", len(streams))
	}
	for _, s := range streams {
		if s.To == "n1" || s.Sent < 149 || s.Loss() > 0.1 {
			t.Errorf("%s lost %d of %d", s.To, s.Lost, s.Sent)
		}
	}
}
