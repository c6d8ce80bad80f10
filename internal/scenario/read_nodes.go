package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/strict"
	"github.com/meshd/meshd/pkg/unit"
)

func (r *reader) readNodes(root *strict.Table) {
	var shared *config.Config
	if r.shared = r.configTable(root); r.shared != nil {
		shared = r.readConfig(r.shared)
	}
	for _, t := range root.Entries("node") {
		r.readNode(t)
	}
	for i := range r.Nodes {
		r.Nodes[i].Config = cmp.Or(r.Nodes[i].Config, shared)
	}
}

// readNode changes the nodes that id names, or else adds one.
func (r *reader) readNode(t *strict.Table) {
	var which []Number
	if strict.Field(t, "id", &which, strict.List(r.number)); !t.Has("id") {
		if r.Links != nil {
			t.Require("id", "the id of a node of the topology file")
		}
		r.Nodes = append(r.Nodes, Node{})
		which = []Number{Number(len(r.Nodes))}
	}
	var change Node
	hasRadio := true
	strict.Field(t, "name", &change.Name, strict.Checked(checkNodeName))
	change.At = readPlace(t, false)
	strict.Field(t, "fixed", &change.Fixed, strict.Boolean)
	strict.Field(t, "radio", &hasRadio, strict.Boolean)
	strict.Field(t, "drift_ppm", &change.DriftPPM, strict.Optional(strict.Number(-maxDriftPPM, maxDriftPPM)))
	if own := r.configTable(t); own != nil {
		change.Config = r.readConfig(cmp.Or(r.shared, own).Overlay(own))
	}
	for _, number := range which {
		if number == Anyone { // the topology is at fault
			continue
		}
		n, at := &r.Nodes[number.index()], part{"node", number.index()}
		if earlier := r.tables[at]; earlier != nil {
			t.Errorf("id", "%s already has the [[node]] on line %d; give each node one", r.nameOf(number), earlier.Line())
		}
		r.tables[at], change.Wired = t, !hasRadio
		name, place := cmp.Or(change.Name, n.Name), cmp.Or(change.At, n.At)
		*n = change
		n.Name, n.At = name, place
	}
}

const anyone = "random"

func checkName(name string) error {
	if name == "" {
		return errors.New("is empty; give a name, or remove this line")
	}
	return config.CheckName(name)
}

func checkNodeName(name string) error {
	if strings.EqualFold(name, anyone) {
		return fmt.Errorf("%q stands for a node that is drawn; choose another name", name)
	}
	return checkName(name)
}

// number reads a node's name or number. In a topology file's mesh a number is an id, and so a name.
func (r *reader) number(raw any) (Number, error) {
	_, isNumber := raw.(int64)
	return strict.TextOrNumber(func(s string) (Number, error) {
		if r.unplaced {
			return Anyone, nil
		}
		names := make([]string, len(r.Nodes))
		for i := range names {
			names[i] = r.nameOf(Number(i + 1))
		}
		if i := slices.Index(names, s); i >= 0 && (!isNumber || r.Links != nil) {
			return Number(i + 1), nil
		}
		n, err := strconv.Atoi(s)
		if err == nil && r.Links == nil && n >= 1 && n <= len(names) {
			return Number(n), nil
		}
		switch guess, near := strict.Nearest(s, names); {
		case near && err != nil:
			return 0, fmt.Errorf("there is no node %q; did you mean %q?", s, guess)
		case len(names) == 0:
			return 0, errors.New(`there are no nodes; above the first table, add a line such as topology = "line:6"`)
		case r.Links != nil:
			return 0, fmt.Errorf("there is no node %q; write an id of the topology file, such as %q", s, names[0])
		}
		return 0, fmt.Errorf("there is no node %q; write a number from 1 to %d, or a name such as %q", s, len(names), names[0])
	})(raw)
}

// configTable returns the meshd table of t, or the top of the file that it names, or nil.
func (r *reader) configTable(t *strict.Table) *strict.Table {
	if _, isPath := t.Raw("meshd").(string); !isPath {
		return t.Sub("meshd")
	}
	var included *strict.Table
	strict.Field(t, "meshd", &included, strict.Text(func(path string) (*strict.Table, error) {
		return config.Include(r.doc, r.beside(path))
	}))
	return included
}

func (r *reader) readConfig(t *strict.Table) *config.Config {
	c := config.Embedded(t)
	for _, key := range []string{"name", "addresses"} {
		if t.Has(key) {
			t.Notef(key, "is left out; the scenario names the nodes, and node N has the address 10.77.0.N")
		}
	}
	if t.Has("tunnel") {
		t.Errorf("tunnel", "tunnels are not simulated; remove them, and join the nodes with a [[cable]]")
	}
	rate := r.Radio.WithDefaults().Rate
	for _, ifc := range c.Interfaces {
		if ifc.Tunnel == nil && ifc.Rate != 0 && ifc.Rate != rate {
			t.Notef("interface", "meshd is told that %s runs at %v, but it is a radio at %v; rate under [radio] sets that", ifc.Name, ifc.Rate, rate)
		}
	}
	return c
}

func (r *reader) readCable(t *strict.Table) {
	c := Cable{Rate: 100 * unit.Mbit}
	var ends []Number
	if strict.Required(t, "between", &ends, strict.List(r.number), "[1, 2]") && len(ends) == len(c.Between) {
		c.Between = Pair(ends)
	}
	strict.Field(t, "rate", &c.Rate, strict.TextOrNumber(unit.ParseRate))
	r.Cables = append(r.Cables, c)
}
