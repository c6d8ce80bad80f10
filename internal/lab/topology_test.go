package lab

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/pkg/unit"
)

func topologyFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "lab.toml")
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestParseTopology(t *testing.T) {
	file := topologyFile(t, "rate = \"12Mbit\"\nrange = 50\n[[node]]\n[[node]]\nx = 40\ny = 1.5\n")
	for text, want := range map[string]Topology{
		"line:3":     {Positions: []radio.Position{{}, {X: 100}, {X: 200}}},
		"grid:2x2":   {Positions: []radio.Position{{}, {X: 100}, {Y: 100}, {X: 100, Y: 100}}},
		"0,0 -5,2.5": {Positions: []radio.Position{{}, {X: -5, Y: 2.5}}},
		file:         {[]radio.Position{{}, {X: 40, Y: 1.5}}, radio.Config{Range: 50, Rate: 12 * unit.Mbit}},
	} {
		got, err := ParseTopology(text)
		if diff := cmp.Diff(want, got); err != nil || diff != "" {
			t.Errorf("%s: %v %s", text, err, diff)
		}
	}
}

func TestBadTopologiesSayWhy(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "2 to 254 nodes",
		"line:1":                       "2 to 254 nodes",
		"grid:99x99":                   "at most 254",
		"grid:3":                       "grid:3x3",
		"ring:5":                       "line:6",
		"0,0 NaN,1":                    "numbers of metres",
		"absent.toml":                  "no such file",
		topologyFile(t, "rnage = 100"): `unknown key "rnage"`,
		topologyFile(t, "rate = \"7Mbit\"\nnode = [{}, {}]"): "no rate of 7Mbit",
	} {
		if _, err := ParseTopology(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestFirstHopsAreShortestAndStopAtPartitions(t *testing.T) {
	// A square of four, and one node far away.
	topology, err := ParseTopology("0,0 100,0 0,100 100,100 900,900")
	check(t, err)
	n := planNetwork("unused", topology)
	got := map[int]int{}
	for to, h := range graphOf(n.Links).firstHops(n.Nodes[0]) {
		got[to.Number] = h.peer.Number
	}
	if diff := cmp.Diff(map[int]int{2: 2, 3: 3, 4: 2}, got); diff != "" {
		t.Error(diff)
	}
}

func TestClassOf(t *testing.T) {
	for _, c := range []struct {
		etherType uint16
		header    []byte
		want      radio.Class
	}{
		{0x0800, []byte{0x45, 0xb8}, radio.Voice},
		{0x86dd, []byte{0x6b, 0x80}, radio.Voice},
		{0x0800, []byte{0x45, 0x88}, radio.Video},
		{0x0800, []byte{0x45, 0x20}, radio.Background},
		{0x88b5, []byte{0x45, 0xb8}, radio.BestEffort},
	} {
		if got := classOf(c.etherType, c.header); got != c.want {
			t.Errorf("%#x % x: class %d, want %d", c.etherType, c.header, got, c.want)
		}
	}
}

func FuzzTopology(f *testing.F) {
	for _, seed := range []string{"line:6", "grid:3x3", "0,0 1e2,-4", "rate = \"6Mbit\"\n[[node]]\nx = 1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = decodeTopology(text)
		if strings.HasSuffix(text, ".toml") {
			return
		}
		if got, err := ParseTopology(text); err == nil && len(planNetwork("unused", got).Nodes) > MaxNodes {
			t.Errorf("%q has too many nodes", text)
		}
	})
}

func FuzzEthernet(f *testing.F) {
	f.Add([]byte("\x02\x77\x00\x00\x00\x02\x02\x77\x00\x00\x00\x01\x08\x00\x45\xb8"))
	f.Fuzz(func(t *testing.T, b []byte) {
		if len(b) < ethernetHeader {
			return
		}
		frame := parseEthernet(0, b)
		out := appendEthernet(nil, frame)
		if !bytes.Equal(out[12:], b[12:]) || frame.To != nobody && stationOf([6]byte(out)) != frame.To {
			t.Errorf("% x came out as % x", b, out)
		}
	})
}
