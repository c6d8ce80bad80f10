package lab

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

// spacing is the distance between neighbours in a line or a grid. At the
// default range a node hears the next one, but no diagonal one.
const spacing = 100

// A Topology is where the nodes stand and what their radios are like.
type Topology struct {
	Positions []radio.Position
	Radio     radio.Config
}

// ParseTopology reads "line:6", "grid:3x3", a list of X,Y in metres separated
// by spaces, or the name of a .toml file.
func ParseTopology(text string) (Topology, error) {
	var t Topology
	var err error
	switch shape, size, _ := strings.Cut(text, ":"); {
	case strings.HasSuffix(text, ".toml"):
		t, err = readTopology(text)
	case shape == "line":
		t.Positions, err = grid(size, "1")
	case shape == "grid":
		columns, rows, _ := strings.Cut(size, "x")
		t.Positions, err = grid(columns, rows)
	default:
		t.Positions, err = parsePositions(text)
	}
	if err == nil {
		err = t.Validate()
	}
	if err != nil {
		return Topology{}, fmt.Errorf("topology %q: %w", text, err)
	}
	return t, nil
}

// Validate reports whether a lab can be built from t.
func (t Topology) Validate() error {
	if n := len(t.Positions); n < 2 || n > MaxNodes {
		return fmt.Errorf("a lab has 2 to %d nodes, not %d", MaxNodes, n)
	}
	for i, p := range t.Positions {
		if !finite(p.X) || !finite(p.Y) {
			return fmt.Errorf("node %d is not at a finite position", i+1)
		}
	}
	return t.Radio.Validate()
}

// ParsePosition reads two coordinates in metres.
func ParsePosition(x, y string) (radio.Position, error) {
	px, errX := strconv.ParseFloat(x, 64)
	py, errY := strconv.ParseFloat(y, 64)
	if errX != nil || errY != nil || !finite(px) || !finite(py) {
		return radio.Position{}, fmt.Errorf("coordinates must be numbers of metres, not %q and %q", x, y)
	}
	return radio.Position{X: px, Y: py}, nil
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func parsePositions(text string) ([]radio.Position, error) {
	var positions []radio.Position
	for _, word := range strings.Fields(text) {
		x, y, ok := strings.Cut(word, ",")
		if !ok {
			return nil, errors.New(`write line:6, grid:3x3, positions such as "0,0 100,0", or FILE.toml`)
		}
		p, err := ParsePosition(x, y)
		if err != nil {
			return nil, err
		}
		positions = append(positions, p)
	}
	return positions, nil
}

// grid numbers its nodes row by row.
func grid(columnsText, rowsText string) ([]radio.Position, error) {
	columns, errC := strconv.ParseUint(columnsText, 10, 16)
	rows, errR := strconv.ParseUint(rowsText, 10, 16)
	if errC != nil || errR != nil || columns*rows > MaxNodes {
		return nil, fmt.Errorf("write a size as in line:6 or grid:3x3, with at most %d nodes", MaxNodes)
	}
	positions := make([]radio.Position, columns*rows)
	for i := range columns * rows {
		positions[i] = radio.Position{X: float64(i % columns * spacing), Y: float64(i / columns * spacing)}
	}
	return positions, nil
}

func readTopology(path string) (Topology, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return Topology{}, err
	}
	return decodeTopology(string(text))
}

func decodeTopology(text string) (Topology, error) {
	var file struct {
		Range float64
		Rate  string
		Seed  uint64
		Node  []radio.Position
	}
	meta, err := toml.Decode(text, &file)
	if err != nil {
		return Topology{}, err
	}
	if unknown := meta.Undecoded(); len(unknown) > 0 {
		return Topology{}, fmt.Errorf("unknown key %q: the keys are range, rate, seed, and x and y in each [[node]]", unknown[0])
	}
	t := Topology{Positions: file.Node, Radio: radio.Config{Range: file.Range, Seed: file.Seed}}
	if file.Rate != "" {
		t.Radio.Rate, err = unit.ParseRate(file.Rate)
	}
	return t, err
}
