package scenario

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/strict"
)

const maxGraphBytes = 64 << 20

// A graphFile is a NetJSON NetworkGraph or a meshnet-lab topology. The second
// has no type, may number its nodes, and need not list them.
type graphFile struct {
	Type  string
	Nodes []struct {
		ID   graphID
		X, Y *float64
	}
	Links []struct{ Source, Target graphID }
}

// A graphID is a JSON string or number. Anything else is empty.
type graphID string

func (id *graphID) UnmarshalJSON(data []byte) error {
	var number json.Number
	if json.Unmarshal(data, (*string)(id)) != nil && json.Unmarshal(data, &number) == nil {
		*id = graphID(number)
	}
	return nil
}

// readGraph takes the nodes and the links from a file.
func (r *reader) readGraph(path string) error {
	data, _, err := strict.ReadFile(path, maxGraphBytes)
	if err != nil {
		return fmt.Errorf("cannot read %s: %w; name a NetJSON or meshnet-lab file, relative to this one", path, err)
	}
	text := strict.DecodeText(data)
	if !utf8.ValidString(text) {
		return fmt.Errorf("%s is not UTF-8; save it as UTF-8", path)
	}
	var g graphFile
	if err := json.Unmarshal([]byte(text), &g); err != nil {
		return jsonError(path, text, err)
	}
	if g.Type != "" && g.Type != "NetworkGraph" {
		return fmt.Errorf("%s is a %q; give one NetworkGraph", path, g.Type)
	}
	if r.Nodes, r.Links, err = g.mesh(); err != nil {
		return fmt.Errorf("in %s, %w", path, err)
	}
	return nil
}

func jsonError(path, text string, err error) error {
	line := func(offset int64) int { return 1 + strings.Count(text[:max(offset-1, 0)], "\n") }
	if bad, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf(`%s:%d: %s cannot be a JSON %s; write {"nodes": [{"id": "a"}, …], "links": [{"source": "a", "target": "b"}, …]}`,
			path, line(bad.Offset), cmp.Or(strings.ToLower(bad.Field), "the file"), bad.Value)
	}
	if bad, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("%s:%d: %w; mend the JSON", path, line(bad.Offset), err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

func (g graphFile) mesh() (nodes []Node, links []Pair, err error) {
	if len(g.Links) == 0 {
		return nil, nil, errors.New(`there are no links; list them as in "links": [{"source": "a", "target": "b"}]`)
	}
	numbers := map[graphID]Number{}
	add := func(id graphID) Number {
		if numbers[id] == 0 {
			nodes = append(nodes, Node{Name: string(id)})
			numbers[id] = Number(len(nodes))
		}
		return numbers[id]
	}
	for i, n := range g.Nodes {
		if n.ID == "" || numbers[n.ID] != 0 {
			return nil, nil, fmt.Errorf("node %d has no id of its own; give it one", i+1)
		}
		if number := add(n.ID); n.X != nil && n.Y != nil {
			nodes[number.index()].At = &radio.Position{X: *n.X, Y: *n.Y}
		}
	}
	for i, l := range g.Links {
		switch {
		case l.Source == "" || l.Target == "" || l.Source == l.Target:
			return nil, nil, fmt.Errorf("link %d does not join two nodes; give it a source and another target", i+1)
		case g.Type != "" && (numbers[l.Source] == 0 || numbers[l.Target] == 0):
			return nil, nil, fmt.Errorf("link %d joins %q and %q, which are not both among the nodes; list them there", i+1, l.Source, l.Target)
		}
		links = append(links, Pair{add(l.Source), add(l.Target)})
	}
	for _, n := range nodes {
		if err := checkNodeName(n.Name); err != nil {
			return nil, nil, fmt.Errorf("an id cannot name a node: %w", err)
		}
	}
	return nodes, links, nil
}
