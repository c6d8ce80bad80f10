package simreport

import (
	"slices"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/scenario"
)

// A plan is where each node is drawn.
type plan struct {
	places []chart.Place
	byName map[string]chart.Point
	torus  radio.Torus
}

func (r *Report) meshMap() chart.Map {
	s, run := r.scenario, r.Runs[0]
	m, p := chart.Map{Unit: "m"}, plan{byName: map[string]chart.Point{}}
	for _, n := range run.Nodes {
		p.places = append(p.places, chart.Place{Name: n.Name, Point: chart.Point{X: n.X, Y: n.Y}})
	}
	if s.Links != nil { // The file's coordinates, if any, have no unit.
		if m.Unit = ""; slices.ContainsFunc(s.Nodes, func(n scenario.Node) bool { return n.At == nil }) {
			spread(p.places, run.Links)
		}
	}
	if s.Area.Wrap {
		p.torus = radio.Torus{Width: s.Area.Width, Height: s.Area.Height}
	}
	for _, place := range p.places {
		p.byName[place.Name] = place.Point
	}
	m.Places, m.Layers = p.places, append(p.meshLayers(s, run), p.flowLayers(run)...)
	return m
}

// line draws a way over a torus's edge as two stubs.
func (p plan) line(a, b chart.Point) [][]chart.Point {
	dx, dy := p.torus.Offset(radio.Position(a), radio.Position(b))
	if dx == b.X-a.X && dy == b.Y-a.Y {
		return [][]chart.Point{{a, b}}
	}
	return [][]chart.Point{{a, {X: a.X + dx/2, Y: a.Y + dy/2}}, {b, {X: b.X - dx/2, Y: b.Y - dy/2}}}
}

func (p plan) meshLayers(s *scenario.Scenario, run *scenario.Result) []chart.Layer {
	links := chart.Layer{Name: "link", Color: chart.Grey, Width: 0.5}
	cables := chart.Layer{Name: "cable", Color: chart.Color(6), Width: 1}
	tracks := chart.Layer{Name: "movement", Color: chart.Color(2), Width: 1}
	for _, l := range run.Links {
		links.Paths = append(links.Paths, p.line(p.places[l[0]-1].Point, p.places[l[1]-1].Point)...)
	}
	for _, c := range s.Cables {
		cables.Paths = append(cables.Paths, []chart.Point{p.places[c.Between[0]-1].Point, p.places[c.Between[1]-1].Point})
	}
	for _, n := range run.Nodes {
		for i := 1; i < len(n.Track); i++ {
			tracks.Paths = append(tracks.Paths, p.line(chart.Point(n.Track[i-1]), chart.Point(n.Track[i]))...)
		}
	}
	return []chart.Layer{links, cables, tracks}
}

func (p plan) flowLayers(run *scenario.Result) []chart.Layer {
	paths := chart.Layer{Name: "reserved path", Color: chart.Color(0), Width: 2.2}
	refused := chart.Layer{Name: "ends of a refused flow", Color: chart.Color(1), Width: 1, Dashed: true}
	for _, f := range run.Flows {
		switch {
		case f.Kind == scenario.Multicast: // has no one path
		case f.Admitted():
			for i, path := 1, f.Reservation.Path; i < len(path); i++ {
				paths.Paths = append(paths.Paths, p.line(p.byName[path[i-1]], p.byName[path[i]])...)
			}
		case f.Reservation != nil:
			refused.Paths = append(refused.Paths, p.line(p.byName[f.From], p.byName[f.To])...)
		}
	}
	return []chart.Layer{paths, refused}
}
