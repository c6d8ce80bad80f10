package sim_test

import (
	"strings"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// A driver has no rate while its radio is alone, which is no fault.
func TestMissingRateIsWarnedOfOnceAndOnlyWithANeighbor(t *testing.T) {
	var log strings.Builder
	m := mesh{sim.New(sim.Options{Seed: 1, Log: &log}), t}
	m.AddRadios(line(2)...)
	m.n(1).Start()
	m.n(1).Do(func(n *node.Node, now unit.Instant) {
		n.SetPort(now, 0, node.PortInfo{Up: true, MTU: 1500, Radio: true})
	})
	warnings := func() int { return strings.Count(log.String(), "gives no bit rate") }
	if m.Run(20 * time.Second); warnings() != 0 {
		t.Fatalf("a lone radio warns:\n%s", &log)
	}
	m.n(2).Start()
	if m.Run(20 * time.Second); warnings() != 1 {
		t.Errorf("want one warning:\n%s", &log)
	}
}
