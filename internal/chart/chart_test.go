package chart_test

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/meshd/meshd/internal/chart"
)

// texts parses an SVG, and returns the text in it.
func texts(t *testing.T, c chart.Chart) (all []string) {
	t.Helper()
	svg, err := c.SVG()
	if again, _ := c.SVG(); err != nil || !bytes.HasPrefix(svg, []byte("<svg")) || !bytes.Equal(svg, again) {
		t.Fatalf("%T is no SVG, or not the same twice: %v", c, err)
	}
	for d := xml.NewDecoder(bytes.NewReader(svg)); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return all
		} else if err != nil {
			t.Fatalf("%T: %v", c, err)
		}
		if text, ok := token.(xml.CharData); ok {
			all = append(all, string(text))
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name, shown = "<b>&\"$x$\x1b", `<b>&"$x$\x1b`
	points := []chart.Point{{1, 1}, {2, 30}}
	for _, c := range []chart.Chart{
		chart.Lines{Y: chart.Axis{Log: true}, Series: []chart.Series{{Name: name, Points: points, Margins: []float64{0.5, 1}, Marks: true}}},
		chart.Bars{Categories: []string{name}, Sets: []chart.BarSet{{Values: []float64{1}, Margins: []float64{0.1}}}},
		chart.Cells{Kinds: []chart.Kind{{"a", chart.Grey}}, Rows: []chart.Row{{name, []string{"a", "a", "b"}}}},
		chart.Map{Places: []chart.Place{{Name: name}}, Layers: []chart.Layer{{Color: chart.Grey, Width: 1, Paths: [][]chart.Point{points}}}},
	} {
		if got := texts(t, c); !slices.Contains(got, shown) {
			t.Errorf("%T shows %q", c, got)
		}
	}
}

func TestEmptyChartsAreDrawn(t *testing.T) {
	for _, c := range []chart.Chart{chart.Lines{Title: "t", X: chart.Axis{Log: true}}, chart.Bars{Title: "t"}, chart.Cells{Title: "t"}, chart.Map{Title: "t"}} {
		if got := texts(t, c); !slices.Contains(got, "t") {
			t.Errorf("%T shows %q", c, got)
		}
	}
}

func TestBadDataIsRefused(t *testing.T) {
	for i, c := range []chart.Chart{
		chart.Lines{Series: []chart.Series{{Points: []chart.Point{{1, math.NaN()}}}}},
		chart.Lines{Y: chart.Axis{Log: true}, Series: []chart.Series{{Points: []chart.Point{{1, 0}}}}},
		chart.Lines{Series: []chart.Series{{Points: []chart.Point{{1, 0}}, Margins: []float64{1, 2}}}},
		chart.Bars{Categories: []string{"a"}, Sets: []chart.BarSet{{}}},
	} {
		if _, err := c.SVG(); err == nil {
			t.Errorf("chart %d was drawn", i)
		}
	}
}

func TestDistributionIsShortAndKeepsItsTail(t *testing.T) {
	values := make([]float64, 100_000)
	for i := range values {
		values[i] = float64(i)
	}
	if got := chart.Distribution(values); len(got) > 300 || got[len(got)-1] != (chart.Point{X: 99_999, Y: 100}) {
		t.Errorf("%d points, ending at %v", len(got), got[len(got)-1])
	}
}
