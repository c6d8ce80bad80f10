//go:build exports

package monitoring_test

import (
	"encoding/xml"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

func run(t *testing.T, input, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}

func TestPromtoolAcceptsTheMetrics(t *testing.T) {
	url, _ := serve(t, farm(t, hostileNames))
	run(t, get(t, url+"metrics"), "promtool", "check", "metrics")
}

func TestPromtoolAcceptsTheAlerts(t *testing.T) {
	run(t, "", "promtool", "check", "rules", "--lint-fatal", "../../examples/alerts.yml")
	run(t, "", "promtool", "test", "rules", "testdata/alerts_test.yml")
}

func TestGraphvizDrawsNamesAsText(t *testing.T) {
	b := farm(t, hostileNames)
	url, _ := serve(t, b)
	var picture struct {
		Parts []struct {
			Class string   `xml:"class,attr"`
			Text  []string `xml:"text"`
		} `xml:"g>g"`
	}
	must(t, xml.Unmarshal([]byte(run(t, get(t, url+"dot"), "neato", "-Tsvg")), &picture))
	var names []string
	for _, p := range picture.Parts {
		if p.Class == "node" {
			names = append(names, p.Text[0])
		}
	}
	if slices.Sort(names); !slices.Equal(names, slices.Sorted(slices.Values(hostileNames))) || len(picture.Parts) != len(names)+len(b.Map.Links) {
		t.Errorf("Graphviz drew %q", picture.Parts)
	}
}
