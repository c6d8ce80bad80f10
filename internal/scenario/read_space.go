package scenario

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/meshd/meshd/internal/layout"
	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/unit"
)

const maxMetres = 1e7

var (
	coordinate = strict.Number(-maxMetres, maxMetres)
	length     = strict.Number(1, maxMetres)
)

func (r *reader) readTopology(t *strict.Table) {
	spacing, text := float64(layout.Spacing), ""
	strict.Field(t, "spacing", &spacing, length)
	ok := strict.Field(t, "topology", &text, strict.Checked(func(s string) error { return r.parseTopology(s, spacing) }))
	r.unplaced = !ok && t.Has("topology")
	if shape, _, _ := strings.Cut(strings.ToLower(text), ":"); !r.unplaced && shape != "line" && shape != "grid" {
		unused(t, "without a line or a grid", "spacing")
	}
}

func (r *reader) parseTopology(text string, spacing float64) error {
	lower := strings.ToLower(text)
	if strings.HasSuffix(lower, ".json") {
		return r.readGraph(r.beside(text))
	}
	if size, ok := strings.CutPrefix(lower, "random:"); ok {
		count, err := strconv.Atoi(size)
		if err != nil || count < 1 || count > maxNodes {
			return fmt.Errorf("%q has no good size; write it as in random:40, with at most %d nodes", text, maxNodes)
		}
		r.Nodes = Scatter(count, nil)
		return nil
	}
	places, err := layout.Parse(lower, spacing, maxNodes)
	if errors.Is(err, layout.ErrForm) {
		return fmt.Errorf("%q is not known; %w, random:40 or FILE.json", text, err)
	} else if err != nil {
		return fmt.Errorf("%q cannot be laid out; %w", text, err)
	}
	r.Nodes = Place(places, nil)
	return nil
}

func (r *reader) readArea(t *strict.Table) {
	strict.Required(t, "width", &r.Area.Width, length, "500")
	strict.Required(t, "height", &r.Area.Height, length, "500")
	strict.Field(t, "wrap", &r.Area.Wrap, strict.Boolean)
	if connected := true; strict.Field(t, "connected", &connected, strict.Boolean) {
		r.Area.MayBeSplit = !connected
	}
}

func (r *reader) readRadio(t *strict.Table) {
	const disc, pathLoss = "disc", "path-loss"
	model, p := disc, radio.DefaultPathLoss()
	known := strict.Field(t, "model", &model, strict.Choice(disc, pathLoss)) || !t.Has("model")
	strict.Field(t, "rate", &r.Radio.Rate, strict.TextOrNumber(unit.ParseRate))
	strict.Field(t, "range", &r.Radio.Range, length)
	strict.Field(t, "tx_power", &p.TxPower, strict.Number(-30, 60))
	strict.Field(t, "sensitivity", &p.Sensitivity, strict.Number(-120, -30))
	strict.Field(t, "loss_at_1m", &p.FirstMetre, strict.Number(1, 120))
	strict.Field(t, "exponent", &p.Exponent, strict.Number(1, 8))
	strict.Field(t, "shadowing", &p.Shadowing, strict.Number(0, 20))
	switch {
	case model == pathLoss:
		r.Radio.PathLoss = &p
		unused(t, "with path loss, where the power decides", "range")
	case known:
		unused(t, `without model = "path-loss"`, "tx_power", "sensitivity", "loss_at_1m", "exponent", "shadowing")
	}
	if r.Links != nil {
		unused(t, "where a topology file says who hears whom", "range")
	}
}

func (r *reader) readMobility(t *strict.Table) {
	m := &r.Mobility
	strict.Required(t, "model", &m.Model, strict.Choice(Waypoint, Torus), `"waypoint"`)
	strict.Field(t, "pause", &m.Pause, moment)
	var speeds []float64
	switch {
	case !strict.Required(t, "speed", &speeds, strict.List(strict.Number(0, maxSpeed)), "[1, 5]"):
	case len(speeds) < 1 || len(speeds) > 2:
		t.Errorf("speed", "has %d numbers; write metres a second as in 5, or the least and the most as in [1, 5]", len(speeds))
	default:
		m.MinSpeed, m.MaxSpeed = speeds[0], speeds[len(speeds)-1]
	}
}

// readPlace reads x and y, which are both needed.
func readPlace(t *strict.Table, needed bool) *radio.Position {
	var at radio.Position
	if needed = needed || t.Has("x") || t.Has("y"); needed {
		t.Require("x", "a line such as x = 100, in metres")
		t.Require("y", "a line such as y = 0, in metres")
	}
	strict.Field(t, "x", &at.X, coordinate)
	strict.Field(t, "y", &at.Y, coordinate)
	if !needed {
		return nil
	}
	return &at
}
