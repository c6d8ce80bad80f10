package lab

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/meshd/meshd/internal/layout"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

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
	if strings.HasSuffix(text, ".toml") {
		t, err = readTopology(text)
	} else if t.Positions, err = layout.Parse(text, layout.Spacing, MaxNodes); errors.Is(err, layout.ErrForm) {
		err = fmt.Errorf("%w, or FILE.toml", err)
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
		if !layout.Finite(p) {
			return fmt.Errorf("node %d is not at a finite position", i+1)
		}
	}
	return t.Radio.Validate()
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
