package nodestate

import (
	"math"
	"testing"
	"time"
)

func site(x, y float64, v Vector, exponents ...float64) Site {
	return Site{Fix{Position{X: x, Y: y}, v}, &Propagation{TxPower: 20, Sensitivity: -80, FirstMetre: 40, Exponents: exponents}}
}

func TestWorseEndAndDirectionDecideThePathLoss(t *testing.T) {
	// Open to the north-east and south-west, wooded to the south-east, built up to the north-west.
	centre := site(0, 0, Vector{}, 2, 3, 2, 4)
	for _, c := range []struct {
		other Site
		want  float64
	}{
		{site(60, 80, Vector{}), 80},
		{site(60, -80, Vector{}), 100},
		{site(-60, 80, Vector{}, 3), 120},
		{site(60, 80, Vector{}, 7, 7, 2.5, 7), 90},
		{site(0, 0, Vector{}), 40},
	} {
		there, _ := PathLoss(centre, c.other)
		if back, _ := PathLoss(c.other, centre); math.Abs(there-c.want) > 1e-9 || back != there {
			t.Errorf("to %v: %v dB, and %v back; want %v", c.other.Fix.Position, there, back, c.want)
		}
	}
	if _, ok := PathLoss(site(0, 0, Vector{}), site(1, 1, Vector{})); ok {
		t.Error("a loss was predicted with no map")
	}
}

// These radios reach 100 m.
func TestForecast(t *testing.T) {
	away := Vector{East: 2}
	for name, c := range map[string]struct {
		x      float64
		v      Vector
		signal int
		want   Outlook
	}{
		"at rest on the edge":           {99, Vector{}, 0, Lasting},
		"at rest beyond it":             {120, Vector{}, 0, Lasting},
		"coming nearer":                 {99, Vector{East: -1}, 0, Lasting},
		"40 s from the edge":            {20, away, 0, Waning},
		"10 s from it":                  {80, away, 0, Ending},
		"2 s from it":                   {96, away, 0, Breaking},
		"stronger than the map says":    {96, away, -60, Lasting},
		"weaker than the map says":      {50, away, -79, Breaking},
		"working far beyond the map":    {300, away, 0, Lasting},
		"passing through and out again": {-50, Vector{East: 12}, 0, Ending},
	} {
		if got := Forecast(site(0, 0, Vector{}, 3), site(c.x, 0, c.v, 3), c.signal); got != c.want {
			t.Errorf("%s: %v, want %v", name, got, c.want)
		}
	}
	if got := Forecast(site(0, 0, away, 3), site(99, 0, away, 3), 0); got != Lasting {
		t.Errorf("a convoy's link is %v", got)
	}
}

func TestGeographicCourseCrossesTheDateLine(t *testing.T) {
	start := Fix{Position{Geographic: true, X: 179.9999, Y: 60}, Vector{East: 30, North: -40}}
	end := start.After(10 * time.Second)
	if way, _ := start.Position.To(end.Position); end.Position.X > 0 || math.Abs(way.East-300) > 0.1 || math.Abs(way.North+400) > 0.1 {
		t.Errorf("it ends at %v, %v away", end.Position, way)
	}
	if late := start.After(time.Hour); late.Position != start.After(time.Minute).Position || late.Velocity.Len() != 0 {
		t.Errorf("an old course leads to %v", late)
	}
	if _, ok := start.Position.To(Position{}); ok {
		t.Error("degrees were compared with metres")
	}
}

func TestDozeWait(t *testing.T) {
	d := Doze{Period: 100, Awake: 20, Offset: 90}
	for at, want := range map[time.Duration]time.Duration{0: 0, 9: 0, 10: 80, 89: 1, 90: 0, 1050: 40, -20: 10} {
		if got := d.Wait(at); got != want || (Doze{}).Wait(at) != 0 {
			t.Errorf("at %d the wait is %d, want %d", at, got, want)
		}
	}
}
