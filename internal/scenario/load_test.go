package scenario_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/scenario"
)

// load reads a scenario beside some other files, given as names and texts in turn.
func load(t *testing.T, text string, others ...string) (*scenario.Scenario, error) {
	t.Helper()
	dir, files := t.TempDir(), append([]string{"s.toml", text}, others...)
	for i := 0; i < len(files); i += 2 {
		if err := os.WriteFile(filepath.Join(dir, files[i]), []byte(files[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return scenario.Load(filepath.Join(dir, "s.toml"))
}

func mustLoad(t *testing.T, text string, others ...string) *scenario.Scenario {
	t.Helper()
	s, err := load(t, text, others...)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestMistakeNamesFileLineKeyAndFix(t *testing.T) {
	const three, call = "topology = 'line:3'\n", "topology = 'line:3'\n[[traffic]]\nkind = 'call'\n"
	const fault, graph = three + "[[fault]]\nat = '1s'\n", "topology = 'g.json'\n"
	files := []string{
		"g.json", `{"links": [{"source": 0, "target": 1}]}`, "cut.json", "{\n\"links\": [}", "odd.json", "{\n\n\"links\": 3}",
		"stray.json", `{"type": "NetworkGraph", "nodes": [{"id": "a"}], "links": [{"source": "a", "target": "b"}]}`,
		"m.toml", "\nmtu = 9",
	}
	for _, c := range []struct{ text, where, fix string }{
		{"", "s.toml:1: topology:", `"line:6"`},
		{"topology = line:3", "s.toml:1: topology:", "needs quotes"},
		{"topology = 'ring:3'\n[[traffic]]\nkind = 'call'\nfrom = 2", "s.toml:1: topology:", "random:40"},
		{"topology = 'random:9'", "s.toml:1: area:", "add [area]"},
		{three + "duraton = '1s'", "s.toml:2: duraton:", `did you mean "duration"`},
		{three + "duration = 20", "s.toml:2: duration:", "60ms"},
		{three + "[radio]\nrate = '7Mbit'", "s.toml:3: radio.rate:", "use 6, 9"},
		{three + "[radio]\nexponent = 3", "s.toml:3: radio.exponent:", "path-loss"},
		{three + "[area]\nwidth = 9\nheight = 9\n[mobility]\nmodel = 'torus'\nspeed = 1", "s.toml:6: mobility.model:", "wrap = true"},
		{three + "[[node]]\nx = 5", "s.toml:2: node.y:", "y = 0"},
		{three + "[[node]]\nid = 3\nname = 'n1'", "s.toml:4: node.name:", "its own"},
		{three + "[[node]]\nid = 3\nradio = false", "s.toml:4: node.radio:", "[[cable]]"},
		{three + "[[cable]]\nbetween = [1]", "s.toml:3: cable.between:", "[1, 2]"},
		{call + "to = 4", "s.toml:4: traffic.to:", "1 to 3"},
		{call + "from = 2\nto = 'n2'", "s.toml:5: traffic.to:", "name another"},
		{call + "duration = '1s'", "s.toml:4: traffic.duration:", "belongs to the scenario"},
		{call + "count = 30\nevery = '1s'", "s.toml:5: traffic.every:", "raise duration"},
		{call + "packet_size = 1500", "s.toml:4: traffic.packet_size:", "1450"},
		{call + "reserve = { max_dealy = '1s' }", "s.toml:4: traffic.reserve.max_dealy:", `"max_delay"`},
		{call + "port = 10\ncount = 2\n[[traffic]]\nkind = 'call'\nport = 12", "s.toml:8: traffic.port:", "its own"},
		{three + "[[traffic]]\nkind = 'poisson'", "s.toml:2: traffic.rate:", "200kbit"},
		{three + "[[traffic]]\nkind = 'multicast'\nrate = '9kbit'", "s.toml:2: traffic.members:", "random_members"},
		{fault + "kind = 'cut'\nnodes = 1", "s.toml:5: fault.nodes:", "[1, 2]"},
		{fault + "kind = 'loss'\nnodes = [1, 2]\nloss = 30", "s.toml:6: fault.loss:", "30%"},
		{fault + "kind = 'loss'\nnodes = [1, 2]\nloss = '3%x%'", "s.toml:6: fault.loss:", "30%"},
		{fault + "kind = 'loss'\nnodes = [1, 2]\nloss = 1\n[[cable]]\nbetween = [1, 2]\n[[node]]\nid = 1\nradio = false", "s.toml:5: fault.nodes:", `"cut"`},
		{three + "[area]\nwidth = 150\nheight = 9\nwrap = true", "s.toml:5: area.wrap: n3", "enlarge"},
		{call + "reserve = '150ms'", "s.toml:4: traffic.reserve:", "max_delay"},
		{call + "reserve = { send_at_once = true, send_if_refused = false }", "s.toml:4: traffic.reserve.send_if_refused:", "remove"},
		{three + "[meshd]\nclok = 'mesh'\n[[node]]\nid = 1\nmeshd = { mtu = 1300 }", "s.toml:3: meshd.clok:", `"clock"`},
		{three + "[meshd]\nmtu = 1400\n[[node]]\nid = 1\n[node.meshd]\nmtu = 1", "s.toml:7: node.meshd.mtu:", "1280"},
		{three + "[[meshd.interface]]\nname = 'wlan0'\naccess = 'cells'", "s.toml:4: meshd.interface.access:", "gpsd"},
		{three + "meshd = 'm.toml'", "m.toml:2: mtu:", "1280"},
		{three + "meshd = 'absent.toml'", "s.toml:2: meshd:", "relative to this file"},
		{"topology = 'cut.json'", "cut.json:2:", "mend the JSON"},
		{"topology = 'odd.json'", "odd.json:3: links", `"source"`},
		{"topology = 'stray.json'", "link 1", "list them"},
		{graph + "[[traffic]]\nkind = 'call'\nto = 2", "s.toml:4: traffic.to:", "an id of the topology file"},
	} {
		_, err := load(t, c.text, files...)
		if err == nil || !strings.Contains(err.Error(), c.where) || !strings.Contains(err.Error(), c.fix) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%q gave\n%v\nwant one error with %q and %q", c.text, err, c.where, c.fix)
		}
	}
}

func TestANodesConfigIsLaidOverTheSharedOne(t *testing.T) {
	s := mustLoad(t, `topology = "line:3"
meshd = "meshd.toml"
[[node]]
id = [2, 3]
meshd = { mtu = 1300 }`, "meshd.toml", "name = 'barn'\nkey_file = '/absent'\nmtu = 1400\n[[interface]]\nname = 'wlan0'\naccess = 'csma'")
	for i, mtu := range []int{1400, 1300, 1300} {
		if c := s.Nodes[i].Config; c.MTU != mtu || c.Interfaces[0].Access != config.AccessCSMA || s.Nodes[i].At.X != float64(100*i) {
			t.Errorf("node %d has %+v", i+1, c)
		}
	}
	if len(s.Notes) != 1 || !strings.Contains(s.Notes[0], "meshd.toml:1: name: is left out") {
		t.Errorf("the notes are %q", s.Notes)
	}
}

func TestNumbersAreIDsInATopologyFile(t *testing.T) {
	s := mustLoad(t, "topology = 'g.json'\nduration = '1s'\n[[traffic]]\nkind = 'call'\nfrom = 0\nto = 1", "g.json",
		`{"nodes": [{"id": 2, "x": 1, "y": 1}], "links": [{"source": 0, "target": "2"}, {"source": 2, "target": 1, "rate": "1mbit"}]}`)
	r := run(t, s, scenario.Hooks{})
	if f := r.Flows[0]; f.From != "0" || f.To != "1" || f.Streams[0].Lost > 0 || !reflect.DeepEqual(r.Links, []scenario.Pair{{1, 2}, {1, 3}}) {
		t.Errorf("the call from %s to %s lost %d over %v", f.From, f.To, f.Streams[0].Lost, r.Links)
	}
}

func TestWindowsFilesReadTheSame(t *testing.T) {
	const text, graph = "topology = 'g.json'\nname = 'Hütte'\n", "{\"links\":\n[{\"source\": \"ä\", \"target\": \"b\"}]}"
	wide := func(s string) string {
		out, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	want := mustLoad(t, text, "g.json", graph)
	if got := mustLoad(t, wide(text), "g.json", wide(graph)); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestShuffledExamplesAreValidOrRefused(t *testing.T) {
	paths, _ := filepath.Glob("../../examples/*.toml")
	var lines []string
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		lines = append(lines, strings.Split(string(data), "\n")...)
	}
	rapid.Check(t, func(t *rapid.T) {
		from := rapid.IntRange(0, len(lines)-1).Draw(t, "from")
		text := rapid.SampledFrom([]string{"", "topology = 'line:9'\n"}).Draw(t, "head") + strings.Join(lines[from:min(from+rapid.IntRange(0, 12).Draw(t, "n"), len(lines))], "\n")
		s, err := scenario.Parse("../../examples/s.toml", []byte(text+"\n"+rapid.SampledFrom(lines).Draw(t, "stray")))
		if err == nil && s.Validate() != nil || err != nil && !strings.Contains(err.Error(), "s.toml:") {
			t.Fatalf("got %v", err)
		}
	})
}
