package scenario

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
)

const (
	defaultDriftPPM = 50
	cableMTU        = 1500
	// maxDraws bounds the search for places from which all nodes reach each other.
	maxDraws = 2000
)

// An antenna is the radio behind a station.
type antenna struct {
	node    Number
	channel string
}

func (s *Scenario) radio() radio.Config {
	c := s.Radio
	if s.Area.Wrap {
		c.Torus = radio.Torus{Width: s.Area.Width, Height: s.Area.Height}
	}
	if s.Links != nil {
		c.Range = math.Inf(1)
	}
	return c
}

func (l *Live) build(ctx context.Context) error {
	s := l.Scenario
	places, err := l.place(ctx)
	if err != nil {
		return err
	}
	l.World = sim.New(sim.Options{Seed: l.Seed, Radio: s.radio(), Log: l.hooks.Log})
	drifts, most := l.random(drawDrifts), valueOr(s.MaxDriftPPM, defaultDriftPPM)
	for i, n := range s.Nodes {
		l.addHost(Number(i+1), places[i]).SetDrift(valueOr(n.DriftPPM, most*(2*drifts.Float64()-1)))
	}
	for _, c := range s.Cables {
		l.cables = append(l.cables, l.Cable(l.Host(c.Between[0]), l.Host(c.Between[1]), c.Rate, cableMTU))
	}
	l.links = make(map[Pair]bool, len(s.Links))
	for _, p := range s.Links {
		l.links[p.sorted()] = true
	}
	l.Air.SetBarrier(l.blocks)
	l.drawMembers()
	return nil
}

func valueOr(p *float64, otherwise float64) float64 {
	if p == nil {
		return otherwise
	}
	return *p
}

func (l *Live) addHost(number Number, at radio.Position) *sim.Host {
	n, h := l.Scenario.Nodes[number.index()], l.Add()
	b, c := body{at: at}, *n.config()
	if n.Wired {
		c.Interfaces = nil
	}
	for _, ifc := range c.Interfaces {
		h.AddRadio(at)
		b.stations, l.antennas = append(b.stations, h.Station), append(l.antennas, antenna{number, ifc.Name})
	}
	c.Name, c.Key, c.Addresses, c.HostsFile = l.Scenario.nameOf(number), h.Config.Key, h.Config.Addresses, ""
	c.Interfaces = append([]config.Interface{}, c.Interfaces...) // cables add to it
	h.Config, l.bodies = &c, append(l.bodies, b)
	return h
}

// blocks is the radio's barrier.
func (l *Live) blocks(from, to radio.StationID) bool {
	a, b := l.antennas[from], l.antennas[to]
	p := Pair{a.node, b.node}.sorted()
	return a.channel != b.channel || l.Scenario.Links != nil && !l.links[p] || l.severed(p)
}

// place draws the places that the scenario leaves open.
func (l *Live) place(ctx context.Context) ([]radio.Position, error) {
	s, random := l.Scenario, l.random(drawPlaces)
	places, open := make([]radio.Position, len(s.Nodes)), s.Links == nil && s.scatters()
	for range maxDraws {
		for i, n := range s.Nodes {
			if places[i] = s.Area.draw(random); n.At != nil {
				places[i] = *n.At
			}
		}
		if !open || s.Area.MayBeSplit || s.connected(places) || ctx.Err() != nil {
			return places, ctx.Err()
		}
	}
	return nil, fmt.Errorf("in %d draws, %d nodes in %g by %g m never all reached each other with a range of %.0f m; "+
		"shrink the area, add nodes, or write connected = false under [area]", maxDraws, len(s.Nodes), s.Area.Width, s.Area.Height, s.Radio.Reach())
}

func (s *Scenario) scatters() bool {
	return slices.ContainsFunc(s.Nodes, func(n Node) bool { return n.At == nil })
}

// connected goes by the radio's usual reach, and by the cables.
func (s *Scenario) connected(places []radio.Position) bool {
	c, cabled := s.radio(), map[Pair]bool{}
	reach := c.Reach()
	for _, cable := range s.Cables {
		cabled[cable.Between.sorted()] = true
	}
	joined := func(a, b int) bool {
		dx, dy := c.Torus.Offset(places[a], places[b])
		return dx*dx+dy*dy <= reach*reach && !s.Nodes[a].Wired && !s.Nodes[b].Wired || cabled[Pair{Number(a + 1), Number(b + 1)}.sorted()]
	}
	// The first found entries of order are reached from the first node.
	order, found := make([]int, len(places)), 1
	for i := range order {
		order[i] = i
	}
	for next := 0; next < found; next++ {
		for i := found; i < len(order); i++ {
			if joined(order[next], order[i]) {
				order[found], order[i] = order[i], order[found]
				found++
			}
		}
	}
	return found == len(order)
}
