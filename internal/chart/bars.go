package chart

import (
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Bars is a chart with a group or a stack of bars for each of some Categories.
type Bars struct {
	Title, YLabel string
	Categories    []string
	Sets          []BarSet
	Stacked       bool
}

// A BarSet has a value for each category.
type BarSet struct {
	Name   string
	Values []float64
	// Margins, if set, has the half height of each bar's error bar.
	Margins []float64
	// Color is by the set's place in the chart if nil.
	Color color.Color
}

// SVG implements Chart.
func (b Bars) SVG() ([]byte, error) {
	const filled = 0.8 // of a category's width
	f, tops := newFigure(b.Title, "", b.YLabel), make([]float64, len(b.Categories))
	for i, set := range b.Sets {
		if len(set.Values) != len(b.Categories) {
			return nil, fmt.Errorf("draw %q: %q has %d values for %d categories", b.Title, set.Name, len(set.Values), len(b.Categories))
		}
		if set.Color == nil {
			set.Color = Color(i)
		}
		bars, ends := boxes{color: set.Color}, make([]Point, len(tops))
		for j, v := range set.Values {
			wide := filled / float64(len(b.Sets))
			from := Point{float64(j) - filled/2 + float64(i)*wide, 0}
			if b.Stacked {
				wide, from = filled, Point{float64(j) - filled/2, tops[j]}
			}
			tops[j], ends[j] = from.Y+v, Point{from.X + wide/2, from.Y + v}
			bars.corners = append(bars.corners, [2]Point{from, {from.X + wide, tops[j]}})
		}
		f.Add(bars)
		f.name(set.Name, swatch{set.Color})
		if err := f.addMargins(ends, set.Margins, color.Black); err != nil {
			return nil, fmt.Errorf("draw %q of %q: %w", set.Name, b.Title, err)
		}
	}
	f.X.Tick.Marker = nameTicks(b.Categories, 40)
	if crowded(b.Categories) {
		f.X.Tick.Label.Rotation, f.X.Tick.Label.XAlign, f.X.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
	}
	return f.svg(height)
}

// crowded reports whether names would touch if they stood side by side.
func crowded(names []string) bool {
	const room = 75 // characters
	longest := 0
	for _, name := range names {
		longest = max(longest, len([]rune(label(name))))
	}
	return (longest+1)*len(names) > room
}

// nameTicks puts name i at i, and skips some if there are more than most.
func nameTicks(names []string, most int) plot.ConstantTicks {
	var ticks plot.ConstantTicks
	for i := 0; i < len(names); i += (len(names) + most - 1) / most {
		ticks = append(ticks, plot.Tick{Value: float64(i), Label: label(names[i])})
	}
	return ticks
}

// boxes plots rectangles of one colour, each by its least and greatest corner.
type boxes struct {
	color   color.Color
	corners [][2]Point
}

func (b boxes) Plot(c draw.Canvas, p *plot.Plot) {
	x, y := p.Transforms(&c)
	for _, box := range b.corners {
		if box[0].Y != box[1].Y {
			fill(c, b.color, vg.Point{X: x(box[0].X), Y: y(box[0].Y)}, vg.Point{X: x(box[1].X), Y: y(box[1].Y)})
		}
	}
}

func (b boxes) DataRange() (xMin, xMax, yMin, yMax float64) {
	xMin, xMax, yMin, yMax = math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, box := range b.corners {
		xMin, xMax = min(xMin, box[0].X), max(xMax, box[1].X)
		yMin, yMax = min(yMin, box[0].Y, box[1].Y), max(yMax, box[0].Y, box[1].Y)
	}
	return xMin, xMax, yMin, yMax
}
