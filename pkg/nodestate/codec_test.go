package nodestate

import (
	"errors"
	"math"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/unit"
)

// fullState has every field set, to a value that the wire holds exactly.
func fullState() *State {
	return &State{ID: 1, Name: "barn", Unheard: []ID{7, 9}, Metrics: []Weights{{0, 255, 3}},
		Addresses: []netip.Prefix{netip.MustParsePrefix("10.77.0.1/24")}, Announce: []netip.Prefix{netip.MustParsePrefix("::/0")},
		Links: []Link{
			{Peer: 2, Port: 1, PeerPort: 3, Kind: Radio, Rate: 6 * unit.Mbit, Delivery: 0.8, Signal: -71, Retries: 0.25, Outlook: Ending},
			{Peer: 3, Kind: Radio, Rate: unit.Kbit, Delivery: 1, Signal: MinSignal, SignalInferred: true},
			{Peer: 4, Kind: Tunnel, Rate: MaxRate, Delivery: 1, Delay: 40 * time.Millisecond, Cost: MaxDelay},
		},
		Readings: Readings{Fix: &Fix{Position{true, -122.4194155, 37.7749295}, Vector{-1.25, 30}},
			Battery: new(0.0), ReceiveFraction: 0.4, Queue: 300, Reserved: []bool{1: true, 8: true, 10: false},
			Doze: Doze{time.Second, 100 * time.Millisecond, 250 * time.Millisecond}, Trust: new(1.0), Cost: time.Millisecond,
			Propagation: &Propagation{-5, -90, 47, []float64{MinExponent, 3.25, MaxExponent}}, Inference: &Inference{1, 6 * unit.Mbit}},
	}
}

func TestStateSurvivesTheWire(t *testing.T) {
	for _, want := range []*State{fullState(), {ID: 1}} {
		got, err := decodeBody(1, appendBody(nil, want))
		if diff := cmp.Diff(want, got, cmpopts.EquateComparable(netip.Prefix{})); err != nil || diff != "" {
			t.Errorf("%v\n%s", err, diff)
		}
	}
}

func TestImpossibleValuesAreRefusedByName(t *testing.T) {
	for want, spoil := range map[string]func(*State){
		"name":               func(s *State) { s.Name = "a\x1b[2J" },
		"unicast address":    func(s *State) { s.Addresses[0] = netip.MustParsePrefix("127.0.0.1/8") },
		"unicast network":    func(s *State) { s.Announce[0] = netip.MustParsePrefix("192.0.2.1/24") },
		"out of order":       func(s *State) { s.Links[1].Peer = 5 },
		"a loop":             func(s *State) { s.Links[0].Peer = 1 },
		"unknown kind":       func(s *State) { s.Links[0].Kind = 3 },
		"a signal":           func(s *State) { s.Links[0].Signal = -200 },
		"retries":            func(s *State) { s.Links[0].Retries = 1000 },
		"a delay":            func(s *State) { s.Links[0].Delay = 2 * time.Minute },
		"outlook":            func(s *State) { s.Links[0].Outlook = 4 },
		"no weight":          func(s *State) { s.Metrics[0] = Weights{} },
		"latitude":           func(s *State) { s.Fix.Position.Y = 91 },
		"of the origin":      func(s *State) { s.Fix.Position = Position{X: 1e9} },
		"velocity":           func(s *State) { s.Fix.Velocity.East = 3e8 },
		"queue":              func(s *State) { s.Queue = 1 << 30 },
		"bitmap":             func(s *State) { s.Reserved = make([]bool, 2000) },
		"doze":               func(s *State) { s.Doze.Awake = 0 },
		"the cost":           func(s *State) { s.Cost = 2 * time.Minute },
		"transmit power":     func(s *State) { s.Propagation.TxPower = 100 },
		"sensitivity":        func(s *State) { s.Propagation.Sensitivity = 0 },
		"path loss exponent": func(s *State) { s.Propagation.Exponents[1] = 1 },
	} {
		s := fullState()
		spoil(s)
		if _, err := decodeBody(1, appendBody(nil, s)); !errors.Is(err, ErrImpossible) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an impossible state with %q", err, want)
		}
	}
	for _, r := range []Readings{{Battery: new(1.1)}, {Trust: new(math.NaN())}, {ReceiveFraction: -1}, {Inference: &Inference{}}} {
		if _, err := r.Rounded(); !errors.Is(err, ErrImpossible) {
			t.Errorf("%+v gives %v", r, err)
		}
	}
}

// Whatever damage is done to a state, it is refused or it is one that can be sent again.
func TestDamagedStateIsRefusedOrSound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		body := appendBody(nil, fullState())
		for range rapid.IntRange(1, 3).Draw(t, "hits") {
			body[rapid.IntRange(0, len(body)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
		}
		if s, err := decodeBody(1, body[:len(body)-rapid.IntRange(0, 20).Draw(t, "cut")]); err == nil {
			if _, err := decodeBody(1, appendBody(nil, s)); err != nil {
				t.Fatalf("%+v was accepted, but: %v", s, err)
			}
		}
	})
}
