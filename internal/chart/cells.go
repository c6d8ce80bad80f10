package chart

import (
	"image/color"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
)

// Cells is a table of coloured cells, with its first row on top.
type Cells struct {
	Title, XLabel string
	Kinds         []Kind
	Rows          []Row
}

// A Kind is what a cell can be.
type Kind struct {
	Name  string
	Color color.Color
}

// A Row holds the name of each cell's Kind. A cell of no Kind stays blank.
type Row struct {
	Name  string
	Cells []string
}

// SVG implements Chart.
func (c Cells) SVG() ([]byte, error) {
	const rowHeight, border, least, most = 12, 70, 150, 560
	f, names := newFigure(c.Title, c.XLabel, ""), make([]string, len(c.Rows))
	for _, kind := range c.Kinds {
		runs := boxes{color: kind.Color}
		for y, row := range c.Rows {
			names[y] = row.Name
			runs.corners = append(runs.corners, row.runs(kind.Name, float64(y))...)
		}
		if len(runs.corners) > 0 {
			f.Add(runs)
			f.name(kind.Name, swatch{kind.Color})
		}
	}
	f.Y.Scale, f.Y.Tick.Marker = plot.InvertedScale{Normalizer: plot.LinearScale{}}, nameTicks(names, (most-border)/rowHeight)
	return f.svg(vg.Length(min(max(len(c.Rows)*rowHeight+border, least), most)))
}

// runs returns a rectangle for each stretch of one kind.
func (r Row) runs(kind string, y float64) (corners [][2]Point) {
	const half = 0.44
	for x, cell := range r.Cells {
		switch {
		case cell != kind:
		case x > 0 && r.Cells[x-1] == kind:
			corners[len(corners)-1][1].X++
		default:
			corners = append(corners, [2]Point{{float64(x), y - half}, {float64(x + 1), y + half}})
		}
	}
	return corners
}
