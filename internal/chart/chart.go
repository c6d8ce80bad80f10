// Package chart draws the plots of meshlab's reports as SVG, in one style.
// All text is drawn as it is given, and cannot become markup.
package chart

import (
	"bytes"
	"fmt"
	"image/color"
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/meshd/meshd/internal/safetext"
)

// A Chart is a Lines, Bars, Cells or Map.
type Chart interface {
	// SVG returns one svg element, for a file of its own or for use inside HTML.
	SVG() ([]byte, error)
}

// A Point is a place in a chart's own units.
type Point struct{ X, Y float64 }

// Lengths are in points.
const (
	width       = 600
	height      = 280
	legendWidth = 130
	textSize    = 10
	// maxLabel is the most characters of a name that are drawn.
	maxLabel = 22
)

// palette stays distinct for the colour-blind (Okabe and Ito).
var palette = []color.RGBA{
	{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255},
	{230, 159, 0, 255}, {86, 180, 233, 255}, {0, 0, 0, 255},
}

// Greys for what is only background.
var (
	Grey      color.Color = color.Gray{Y: 175}
	LightGrey color.Color = color.Gray{Y: 232}
)

// Color returns the colour that the i-th series gets.
func Color(i int) color.Color { return palette[i%len(palette)] }

// A figure is a plot with its legend beside it, where it hides no data.
type figure struct {
	*plot.Plot
	legend  plot.Legend
	entries int
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newFigure(title, xLabel, yLabel string) *figure {
	f := &figure{Plot: plot.New(), legend: plot.NewLegend()}
	f.Title.Text, f.X.Label.Text, f.Y.Label.Text = safetext.Escape(title), safetext.Escape(xLabel), safetext.Escape(yLabel)
	f.Title.TextStyle.Font, f.Title.Padding = sans(textSize+2), textSize/2
	for _, a := range []*plot.Axis{&f.X, &f.Y} {
		a.Label.TextStyle.Font, a.Tick.Label.Font = sans(textSize), sans(textSize-1)
		a.Tick.Marker = plot.TickerFunc(roundTicks)
	}
	f.legend.TextStyle.Font, f.legend.Top, f.legend.Left, f.legend.Padding = sans(textSize-1), true, true, 2
	return f
}

func (f *figure) name(name string, thumbs ...plot.Thumbnailer) {
	if name != "" {
		f.legend.Add(label(name), thumbs...)
		f.entries++
	}
}

func label(name string) string {
	runes := []rune(safetext.Escape(name))
	if len(runes) > maxLabel {
		return string(runes[:maxLabel-1]) + "…"
	}
	return string(runes)
}

// canvas returns the whole picture, and the part of it that the plot gets.
func (f *figure) canvas(h vg.Length) (*vgsvg.Canvas, draw.Canvas) {
	const margin = 8
	svg := vgsvg.New(width, h)
	all := draw.New(svg)
	all.FillPolygon(color.White, []vg.Point{{}, {X: width}, {X: width, Y: h}, {Y: h}})
	if f.entries > 0 {
		return svg, draw.Crop(all, 0, -legendWidth-margin, 0, -margin)
	}
	return svg, draw.Crop(all, 0, -margin, 0, -margin)
}

func (f *figure) svg(h vg.Length) ([]byte, error) {
	for _, a := range []*plot.Axis{&f.X, &f.Y} {
		if math.IsInf(a.Min, 0) || math.IsInf(a.Max, 0) { // no data
			a.Min, a.Max = 1, 2
		}
	}
	svg, area := f.canvas(h)
	f.Draw(area)
	f.legend.Draw(draw.Crop(draw.New(svg), width-legendWidth, 0, 0, -2*textSize))
	var b bytes.Buffer
	if _, err := svg.WriteTo(&b); err != nil {
		return nil, fmt.Errorf("draw %q: %w", f.Title.Text, err)
	}
	out := b.Bytes()[max(bytes.Index(b.Bytes(), []byte("<svg")), 0):]
	// Arial has the widths of Liberation Sans, for viewers that lack it.
	return bytes.ReplaceAll(out, []byte("font-family:Liberation Sans;"), []byte("font-family:Liberation Sans,Arial,sans-serif;")), nil
}

// A swatch is a legend's patch of colour.
type swatch struct{ color color.Color }

func (s swatch) Thumbnail(c *draw.Canvas) { fill(*c, s.color, c.Min, c.Max) }

func fill(c draw.Canvas, with color.Color, from, to vg.Point) {
	c.FillPolygon(with, []vg.Point{from, {X: to.X, Y: from.Y}, to, {X: from.X, Y: to.Y}})
}
