package chart

import (
	"fmt"
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Map shows places and lines between them, at one scale on both axes.
type Map struct {
	Title string
	// Unit labels the axes. Without one they are hidden.
	Unit   string
	Places []Place
	// Layers are drawn in order, under the places.
	Layers []Layer
}

// A Place is a dot. Its name is shown unless the map is crowded.
type Place struct {
	Name string
	Point
}

// A Layer is some paths of one look.
type Layer struct {
	Name  string
	Color color.Color
	// Width is in points.
	Width  float64
	Dashed bool
	Paths  [][]Point
}

// SVG implements Chart.
func (m Map) SVG() ([]byte, error) {
	const border, least, most = 90, 150, 520
	f := newFigure(m.Title, m.Unit, m.Unit)
	for _, layer := range m.Layers {
		if len(layer.Paths) > 0 {
			f.Add(paths(layer))
			f.name(layer.Name, paths(layer))
		}
	}
	if len(m.Places) == 0 {
		return f.svg(least)
	}
	if err := f.addPlaces(m.Places); err != nil {
		return nil, fmt.Errorf("draw %q: %w", m.Title, err)
	}
	if m.Unit == "" {
		f.HideAxes()
	}
	pad := max(f.X.Max-f.X.Min, f.Y.Max-f.Y.Min, 1) / 25
	f.X.Min, f.X.Max, f.Y.Min, f.Y.Max = f.X.Min-pad, f.X.Max+pad, f.Y.Min-pad, f.Y.Max+pad
	h := vg.Length(min(max((width-legendWidth-border)*(f.Y.Max-f.Y.Min)/(f.X.Max-f.X.Min)+border, least), most))
	f.equalize(h)
	return f.svg(h)
}

func (f *figure) addPlaces(places []Place) error {
	const mostNamed = 110
	var named plotter.XYLabels
	for _, p := range places {
		named.XYs, named.Labels = append(named.XYs, plotter.XY(p.Point)), append(named.Labels, label(p.Name))
	}
	dots, err := plotter.NewScatter(named)
	if err != nil {
		return err
	}
	dots.Shape, dots.Radius = draw.CircleGlyph{}, 2
	if f.Add(dots); len(places) > mostNamed {
		return nil
	}
	labels, err := plotter.NewLabels(named)
	if err != nil {
		return err
	}
	dots.Radius, labels.Offset = 3, vg.Point{X: 4, Y: 4}
	for i := range labels.TextStyle {
		labels.TextStyle[i].Font = sans(textSize - 2)
	}
	f.Add(labels)
	return nil
}

// equalize widens one axis, so that a unit is as long on both.
func (f *figure) equalize(h vg.Length) {
	_, area := f.canvas(h)
	data := f.DataCanvas(area)
	w, ht := float64(data.Size().X), float64(data.Size().Y)
	scale := max((f.X.Max-f.X.Min)/w, (f.Y.Max-f.Y.Min)/ht)
	for a, span := range map[*plot.Axis]float64{&f.X: scale * w, &f.Y: scale * ht} {
		middle := (a.Min + a.Max) / 2
		a.Min, a.Max = middle-span/2, middle+span/2
	}
}

// paths plots a Layer. It leaves the axes' ranges to the places.
type paths Layer

func (l paths) style() draw.LineStyle {
	s := draw.LineStyle{Color: l.Color, Width: vg.Length(l.Width)}
	if l.Dashed {
		s.Dashes = []vg.Length{4, 3}
	}
	return s
}

func (l paths) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, path := range l.Paths {
		line := make([]vg.Point, len(path))
		for i, at := range path {
			line[i] = vg.Point{X: x(at.X), Y: y(at.Y)}
		}
		c.StrokeLines(l.style(), c.ClipLinesXY(line)...)
	}
}

func (l paths) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(l.style(), c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}
