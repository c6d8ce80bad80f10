// Package layout reads the short forms in which users say where nodes stand.
package layout

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/meshd/meshd/internal/radio"
)

// Spacing is the usual distance between neighbours in a line or a grid. At the
// default range a node hears the next one, but no diagonal one.
const Spacing = 100

// ErrForm says that a text is none of the forms.
var ErrForm = errors.New(`write line:6, grid:3x3, positions such as "0,0 100,0"`)

// Parse reads "line:6", "grid:3x3" or a list of X,Y in metres separated by
// spaces. A line or a grid has at most limit nodes.
func Parse(text string, spacing float64, limit int) ([]radio.Position, error) {
	shape, size, _ := strings.Cut(text, ":")
	switch shape {
	case "line":
		size += "x1"
	case "grid":
	default:
		return parseList(text)
	}
	columnsText, rowsText, _ := strings.Cut(size, "x")
	columns, errC := strconv.ParseUint(columnsText, 10, 16)
	rows, errR := strconv.ParseUint(rowsText, 10, 16)
	if errC != nil || errR != nil || columns*rows > uint64(limit) {
		return nil, fmt.Errorf("write a size as in line:6 or grid:3x3, with at most %d nodes", limit)
	}
	return Grid(int(columns), int(rows), spacing), nil
}

// Grid numbers its places row by row.
func Grid(columns, rows int, spacing float64) []radio.Position {
	positions := make([]radio.Position, columns*rows)
	for i := range positions {
		positions[i] = radio.Position{X: float64(i%columns) * spacing, Y: float64(i/columns) * spacing}
	}
	return positions
}

func parseList(text string) ([]radio.Position, error) {
	var positions []radio.Position
	for _, word := range strings.Fields(text) {
		x, y, ok := strings.Cut(word, ",")
		if !ok {
			return nil, ErrForm
		}
		p, err := ParsePosition(x, y)
		if err != nil {
			return nil, err
		}
		positions = append(positions, p)
	}
	return positions, nil
}

// ParsePosition reads two coordinates in metres.
func ParsePosition(x, y string) (radio.Position, error) {
	px, errX := strconv.ParseFloat(x, 64)
	py, errY := strconv.ParseFloat(y, 64)
	p := radio.Position{X: px, Y: py}
	if errX != nil || errY != nil || !Finite(p) {
		return radio.Position{}, fmt.Errorf("coordinates must be numbers of metres, not %q and %q", x, y)
	}
	return p, nil
}

// Finite reports whether p is a place at all.
func Finite(p radio.Position) bool {
	sum := math.Abs(p.X) + math.Abs(p.Y)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}
