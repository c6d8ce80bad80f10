package chart

import (
	"fmt"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Lines is a chart of curves.
type Lines struct {
	Title  string
	X, Y   Axis
	Series []Series
}

// An Axis spans its data. A linear one also takes in zero, unless it is Tight.
type Axis struct {
	Label      string
	Log, Tight bool
	// Max, unless zero, is where the axis ends.
	Max float64
}

// A Series is one curve.
type Series struct {
	// Name is left out of the legend if empty.
	Name   string
	Points []Point
	// Margins, if set, has the half height of each point's error bar.
	Margins []float64
	// Color is by the series' place in the chart if nil.
	Color color.Color
	// Marks shows the points, Dashed breaks the line, and NoLine leaves it out.
	Marks, Dashed, NoLine bool
}

// Distribution returns the curve of the percentage of some sorted values that are at most x.
func Distribution(sorted []float64) []Point {
	const most = 200
	var points []Point
	for i := 0; i < len(sorted); {
		points = append(points, Point{sorted[i], 100 * float64(i+1) / float64(len(sorted))})
		// The steps shorten towards the tail, which matters most.
		i += max(min(len(sorted)/most, (len(sorted)-i)/4), 1)
	}
	return points
}

// SVG implements Chart.
func (l Lines) SVG() ([]byte, error) {
	f := newFigure(l.Title, l.X.Label, l.Y.Label)
	grid := plotter.NewGrid()
	grid.Horizontal.Color, grid.Vertical.Color = LightGrey, LightGrey
	f.Add(grid)
	for i, s := range l.Series {
		if s.Color == nil {
			s.Color = Color(i)
		}
		if err := f.addSeries(s); err != nil {
			return nil, fmt.Errorf("draw %q of %q: %w", s.Name, l.Title, err)
		}
	}
	if !l.X.apply(&f.X) || !l.Y.apply(&f.Y) {
		return nil, fmt.Errorf("draw %q: a logarithmic axis needs values above zero", l.Title)
	}
	return f.svg(height)
}

func (a Axis) apply(to *plot.Axis) (ok bool) {
	if a.Max != 0 {
		to.Max = a.Max
	}
	switch {
	case a.Log:
		to.Scale, to.Tick.Marker = plot.LogScale{}, plot.TickerFunc(logTicks)
		if to.Min == to.Max {
			to.Min, to.Max = to.Min/2, to.Max*2
		}
		return to.Min > 0
	case !a.Tight:
		to.Min = min(to.Min, 0)
	}
	return true
}

func xys(points []Point) plotter.XYs {
	out := make(plotter.XYs, len(points))
	for i, p := range points {
		out[i] = plotter.XY(p)
	}
	return out
}

func (f *figure) addSeries(s Series) error {
	line, marks, err := plotter.NewLinePoints(xys(s.Points))
	if err != nil || len(s.Points) == 0 {
		return err
	}
	line.Color, line.Width, marks.Color, marks.Shape = s.Color, 1.4, s.Color, draw.CircleGlyph{}
	if s.Dashed {
		line.Dashes, marks.Shape = []vg.Length{5, 3}, draw.RingGlyph{}
	}
	var thumbs []plot.Thumbnailer
	if !s.NoLine {
		f.Add(line)
		thumbs = append(thumbs, line)
	}
	if s.Marks || s.NoLine {
		f.Add(marks)
		thumbs = append(thumbs, marks)
	}
	f.name(s.Name, thumbs...)
	return f.addMargins(s.Points, s.Margins, s.Color)
}

func (f *figure) addMargins(points []Point, margins []float64, with color.Color) error {
	if !slices.ContainsFunc(margins, func(m float64) bool { return m != 0 }) {
		return nil
	}
	if len(margins) != len(points) {
		return fmt.Errorf("%d margins for %d points", len(margins), len(points))
	}
	spans := make(plotter.YErrors, len(margins))
	for i, m := range margins {
		spans[i].Low, spans[i].High = m, m
	}
	bars, err := plotter.NewYErrorBars(struct {
		plotter.XYs
		plotter.YErrors
	}{xys(points), spans})
	if err == nil {
		bars.Color = with
		f.Add(bars)
	}
	return err
}
