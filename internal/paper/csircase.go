package paper

import (
	"context"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	csirRange = 300 // metres
	csirSpeed = 4   // metres a second, at most
	csirRate  = 20 * unit.Kbit
	csirBound = 200 * time.Millisecond
	// The paper's paths grow from 3 to 12 hops in step with the nodes, which takes a
	// strip and not a square. It is one range wide, and has so many nodes to a range.
	csirDensity = 4

	// The paper gives none of these.
	csirPacket  = 250
	csirMembers = 5
	// csirRamp is the time over which the sources start.
	csirRamp = 2 * time.Second
)

// A csirCase is one point of the paper's figures 5 to 8.
type csirCase struct {
	nodes int
	// load is the percentage of the nodes that are sources.
	load   int
	moving bool
	access config.Access
}

// The entries of a csirCase's flows.
const (
	realTimeUnicast = iota
	realTimeMulticast
	elasticUnicast
	elasticMulticast
)

// A csirRun is a run's result, and the mean hops between its nodes at time zero.
type csirRun struct {
	*scenario.Result
	hops float64
}

func (r csirRun) busiestAirtime() (most float64) {
	for _, n := range r.Nodes {
		most = max(most, n.Airtime)
	}
	return most
}

func (c csirCase) run(ctx context.Context, seed uint64, span time.Duration) (run csirRun, err error) {
	meshd := scenario.Config(c.access)
	meshd.Interfaces[0].CellRadius = csirRange / 2
	meshd.GPSD, meshd.Multicast, meshd.Readings.Propagation = "gpsd", config.MulticastMesh, &radio300m
	s := &scenario.Scenario{
		Duration: span, WarmUp: time.Second, Nodes: scenario.Scatter(c.nodes, meshd), Flows: c.flows(),
		Radio: radio.Config{Range: csirRange, Rate: 54 * unit.Mbit},
		Area:  scenario.Area{Width: csirRange * float64(c.nodes) / csirDensity, Height: csirRange},
	}
	if c.moving {
		s.Mobility = scenario.Mobility{Model: scenario.Waypoint, MaxSpeed: csirSpeed, MinSpeed: 1}
	}
	run.Result, err = s.Run(ctx, seed, scenario.Hooks{Began: func(l *scenario.Live) { run.hops = meanHops(l) }})
	return run, err
}

// flows shares the sources evenly among the four entries.
func (c csirCase) flows() []scenario.Flow {
	terms := &scenario.Reservation{MaxDelay: csirBound, SendAtOnce: true}
	flows := []scenario.Flow{
		realTimeUnicast:   {Kind: scenario.Steady, Reserve: terms},
		realTimeMulticast: {Kind: scenario.Multicast, Reserve: terms, RandomMembers: csirMembers},
		elasticUnicast:    {Kind: scenario.Poisson},
		elasticMulticast:  {Kind: scenario.Multicast, RandomMembers: csirMembers},
	}
	sources := c.nodes * c.load / 100
	for i := range flows {
		f := &flows[i]
		f.Count = (sources + len(flows) - 1 - i) / len(flows)
		f.Rate, f.PacketSize, f.Every = csirRate, csirPacket, csirRamp/time.Duration(f.Count)
	}
	return flows
}

func meanHops(l *scenario.Live) float64 {
	var hops, pairs int
	for _, h := range l.Hosts {
		for _, n := range h.Node.Nodes() {
			hops, pairs = hops+n.Hops, pairs+min(n.Hops, 1)
		}
	}
	return float64(hops) / float64(pairs)
}
