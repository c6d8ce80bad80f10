package simreport

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/html"

	"github.com/meshd/meshd/internal/chart"
	"github.com/meshd/meshd/internal/scenario"
)

func report(t *testing.T, s *scenario.Scenario, seeds int) *Report {
	t.Helper()
	runs, err := s.RunSeeds(t.Context(), 1, seeds, scenario.Hooks{})
	if err != nil {
		t.Fatal(err)
	}
	return New(s, runs)
}

// elements counts the elements of a report's page by name, and returns its text.
func elements(t *testing.T, r *Report) (map[string]int, string) {
	t.Helper()
	var page, text strings.Builder
	if err := r.WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	root, err := html.Parse(strings.NewReader(page.String()))
	if err != nil {
		t.Fatal(err)
	}
	counts := map[string]int{}
	for n := range root.Descendants() {
		switch n.Type {
		case html.ElementNode:
			counts[n.Data]++
		case html.TextNode:
			text.WriteString(n.Data)
		}
	}
	return counts, text.String()
}

func TestExamplesRunAndAreDescribed(t *testing.T) {
	paths, _ := filepath.Glob("../../examples/*.toml")
	manual, err := os.ReadFile("../../docs/simulator.md")
	if err != nil || len(paths) == 0 {
		t.Fatalf("%d examples, and %v", len(paths), err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			s, err := scenario.Load(path)
			if err != nil || len(s.Notes) > 0 || !strings.Contains(string(manual), filepath.Base(path)) {
				t.Fatalf("it is faulty, or missing from the manual: %v", err)
			}
			if len(s.Nodes) > 30 { // a taste must do
				s.Duration = 2 * time.Second
				for i := range s.Flows {
					s.Flows[i].Every = 0
				}
			}
			r := report(t, s, 1)
			for i := range s.Flows {
				if got := r.Runs[0].Entry(i); !r.Runs[0].Formed || got.Throughput == 0 {
					t.Errorf("formed: %v, and traffic %d carried %v", r.Runs[0].Formed, i+1, got.Throughput)
				}
			}
			if counts, _ := elements(t, r); counts["svg"] < 4 || counts["table"] != 4 {
				t.Errorf("the page has %v", counts)
			}
		})
	}
}

func TestNamesStayText(t *testing.T) {
	const name = "</text><i>&amp;"
	s := &scenario.Scenario{
		Name: name + "\x1b[2J", Duration: time.Second, Nodes: scenario.Grid(2, 1, 100, nil), Notes: []string{name},
		Flows: []scenario.Flow{{Name: name, Kind: scenario.Call, Count: 2, Reserve: &scenario.Reservation{}}},
	}
	s.Nodes[0].Name = name
	r := report(t, s, 2)
	if counts, text := elements(t, r); counts["i"] > 0 || strings.Count(text, name) < 8 {
		t.Errorf("the page has %v, and the name %d times", counts, strings.Count(text, name))
	}
	var text strings.Builder
	if err := r.WriteText(&text); err != nil || !strings.HasPrefix(text.String(), name+`\x1b[2J: 2 nodes`) || !strings.Contains(text.String(), "kept in 2 of 2 runs") {
		t.Errorf("got %v and\n%s", err, &text)
	}
}

func TestAMeshThatNeverFormsIsReported(t *testing.T) {
	r := report(t, &scenario.Scenario{
		Duration: time.Second, FormWithin: time.Second, Nodes: scenario.Grid(2, 1, 500, nil),
		Flows: []scenario.Flow{{Kind: scenario.Call, Reserve: &scenario.Reservation{}}},
	}, 1)
	var json strings.Builder
	if _, text := elements(t, r); r.WriteJSON(&json) != nil || !strings.Contains(text, "out of reach") || !strings.Contains(text, "refused: ") {
		t.Errorf("got\n%s\n%s", text, &json)
	}
}

func TestSpreadLaysARingOutRound(t *testing.T) {
	const n = 12
	places, links := make([]chart.Place, n), make([]scenario.Pair, n)
	for i := range links {
		links[i] = scenario.Pair{scenario.Number(i + 1), scenario.Number((i+1)%n + 1)}
	}
	spread(places, links)
	for i, p := range places {
		next, opposite := places[(i+1)%n], places[(i+n/2)%n]
		if side, across := math.Hypot(p.X-next.X, p.Y-next.Y), math.Hypot(p.X-opposite.X, p.Y-opposite.Y); !(across > 3.5*side) {
			t.Errorf("node %d is %v from the next, and %v from the opposite one", i+1, side, across)
		}
	}
}
