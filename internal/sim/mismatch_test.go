package sim_test

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

var radioMethods = []config.Access{config.AccessTDMA, config.AccessSCR, config.AccessCells, config.AccessCSMA}

func (m mesh) addWith(access config.Access, layout ...radio.Position) []*sim.Host {
	hosts := m.addCells(layout...)
	for _, h := range hosts {
		h.Config.Interfaces[0].Access = access
	}
	return hosts
}

// checkMismatch sets two neighbours apart, and expects each to say what the other has.
func checkMismatch(t *testing.T, access config.Access, differ func(n1, n2 *sim.Host), says ...string) {
	t.Helper()
	var log strings.Builder
	m := mesh{sim.New(sim.Options{Seed: 1, Log: &log}), t}
	m.addWith(access, line(2)...)
	differ(m.n(1), m.n(2))
	m.Start()
	m.Run(3 * time.Second)
	for i, h := range m.Hosts {
		want := api.Mismatch{Name: m.Hosts[1-i].Config.Name, Differs: says[i]}
		if !regexp.MustCompile(fmt.Sprintf("WARN.*node=%s neighbor=%s .*%s", h.Config.Name, want.Name, want.Differs)).MatchString(log.String()) {
			t.Errorf("no warning of %v in:\n%s", want, &log)
		}
		if got := h.Node.Status(h.Now()).Interfaces[0].Mismatches; !slices.Equal(got, []api.Mismatch{want}) {
			t.Errorf("the status has %v, want %v", got, want)
		}
		if got := h.Node.Neighbors(h.Now()); len(got) != 1 || got[0].Differs != want.Differs {
			t.Errorf("the neighbours are %+v, want %v", got, want)
		}
	}
	if flow := m.answer(m.n(1), callSpec(m.n(2), 5004, 0)); flow.State != api.FlowRefused || !strings.Contains(flow.Reason, "different access") {
		t.Errorf("a flow is %s: %s", flow.State, flow.Reason)
	}
	download := m.Transfer(m.n(1), m.n(2))
	if m.Run(time.Second); download.Rate() < unit.Mbit {
		t.Errorf("best effort gets only %v", download.Rate())
	}
}

func TestNeighboursWithOtherMethodsNameEachOther(t *testing.T) {
	for i, a := range radioMethods {
		for _, b := range append(slices.Clone(radioMethods[i+1:]), config.AccessWire) {
			t.Run(fmt.Sprint(a, " and ", b), func(t *testing.T) {
				checkMismatch(t, a, func(_, n2 *sim.Host) { n2.Config.Interfaces[0].Access = b },
					fmt.Sprintf("access %s, not %s", b, a), fmt.Sprintf("access %s, not %s", a, b))
			})
		}
	}
}

func TestNeighboursWithOtherCellsNameEachOther(t *testing.T) {
	checkMismatch(t, config.AccessCells, func(_, n2 *sim.Host) { n2.Config.Interfaces[0].CellRadius = 100 },
		"cell_radius 100, not 60", "cell_radius 60, not 100")
}

// Only another version of meshd has another timing, so the beacons are rewritten.
func TestNeighboursWithOtherTimingNameEachOther(t *testing.T) {
	own := []byte{0xf4, 0x03, 80, 4}
	for text, theirs := range map[string][]byte{
		"80 × 1ms with 4":   {0xe8, 0x07, 80, 4},
		"40 × 500µs with 4": {0xf4, 0x03, 40, 4},
		"80 × 500µs with 6": {0xf4, 0x03, 80, 6},
	} {
		rewrite := func(e forward.Heard) []time.Duration {
			if i := bytes.Index(e.Body, own); i >= 0 && e.Type == forward.RecordBeacon {
				copy(e.Body[i:], theirs)
			}
			return []time.Duration{0}
		}
		says := "slot timing " + text + " for control, not 80 × 500µs with 4 for control"
		for _, access := range radioMethods {
			t.Run(fmt.Sprint(access, " ", text), func(t *testing.T) {
				checkMismatch(t, access, func(n1, n2 *sim.Host) { n1.Meddle, n2.Meddle = rewrite, rewrite }, says, says)
			})
		}
	}
}

func TestNothingIsPromisedNearAForeigner(t *testing.T) {
	for i, access := range radioMethods {
		t.Run(string(access), func(t *testing.T) {
			m := newMesh(t, 1, 0)
			m.addWith(access, line(3)...)
			m.form()
			m.reserve(m.n(1), callSpec(m.n(3), 5004, 0))
			foreigner := m.addWith(radioMethods[(i+1)%len(radioMethods)], radio.Position{X: 100, Y: 100})[0]
			foreigner.Start()
			m.await(5*time.Second, "the relay warns of it", func() bool { return strings.Contains(m.only(m.n(2)).Reason, "n4 is in range") })
			if flow := m.answer(m.n(1), callSpec(m.n(3), 5006, 0)); flow.State != api.FlowRefused || !strings.Contains(flow.Reason, "is in range of a node with another") {
				t.Errorf("a new flow is %s: %s", flow.State, flow.Reason)
			}
			if flow := m.only(m.n(1)); flow.State != api.FlowReserved {
				t.Errorf("the old flow is %s: %s", flow.State, flow.Reason)
			}
			foreigner.Kill()
			m.await(10*time.Second, "the warning is gone", func() bool { return m.only(m.n(2)).Reason == "" })
			m.reserve(m.n(1), callSpec(m.n(3), 5006, 0))
		})
	}
}
