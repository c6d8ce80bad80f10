package cells

import (
	"math"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const radius = 60

func fixAt(x, y float64) *nodestate.Fix {
	return &nodestate.Fix{Position: nodestate.Position{X: x, Y: y}}
}

func TestAPointLiesInTheCellWithTheNearestCentre(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		coordinate := rapid.Float64Range(-1e5, 1e5)
		p := point{coordinate.Draw(t, "x"), coordinate.Draw(t, "y")}
		h := hexagonAt(p)
		for _, d := range []hexagon{{1, 0}, {0, 1}, {-1, 1}, {-1, 0}, {0, -1}, {1, -1}} {
			if other := (hexagon{h.q + d.q, h.r + d.r}); other.distance(p) < h.distance(p)-1e-9 {
				t.Fatalf("%v is nearer than %v", other, h)
			}
		}
	})
}

func TestBlocksAreJustWideEnoughForAcknowledgements(t *testing.T) {
	const conflictRadii = 2 * reach
	nearest := math.Inf(1)
	for q := -20; q <= 20; q++ {
		for r := -20; r <= 20; r++ {
			if h := (hexagon{q, r}); h != (hexagon{}) && h.label().number() == (hexagon{}).label().number() {
				nearest = min(nearest, h.distance(point{}))
			}
		}
	}
	if gap := nearest - 2*hold; gap <= conflictRadii {
		t.Errorf("senders of one number can be %.2f radii apart", gap)
	}
	if narrower := nearest * (side - 1) / side; narrower-2 > conflictRadii {
		t.Errorf("a narrower block would do")
	}
}

func TestCellsOnTheEarthKeepTheirShape(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		latitude := float64(rapid.IntRange(-70, 70).Draw(t, "degree")) + rapid.Float64Range(-0.4, 0.4).Draw(t, "part")
		a := nodestate.Position{Geographic: true, X: rapid.Float64Range(-179, 179).Draw(t, "longitude"), Y: latitude}
		b := nodestate.Position{Geographic: true, X: a.X + 0.002, Y: a.Y + 0.001}
		way, _ := a.To(b)
		p, q := sheetAt(a).project(a, radius), sheetAt(b).project(b, radius)
		if got := radius * math.Hypot(p.x-q.x, p.y-q.y); math.Abs(got/way.Len()-1) > 0.03 {
			t.Fatalf("%.1f m count as %.1f m", way.Len(), got)
		}
	})
}

// walker follows fixes on virtual time.
type walker struct {
	home
	now unit.Instant
}

func (w *walker) stay(d time.Duration, fix *nodestate.Fix) label {
	for end := w.now.Add(d); w.now < end; w.now = w.now.Add(100 * time.Millisecond) {
		w.follow(w.now, fix)
	}
	return w.label(7)
}

func TestACellIsLeftOnlyForGood(t *testing.T) {
	const border = radius * sqrt3 / 2
	w := walker{home: home{radius: radius}}
	stay := func(d time.Duration, fix *nodestate.Fix, want label) {
		t.Helper()
		if got := w.stay(d, fix); got != want {
			t.Fatalf("in cell %d, not %d", got, want)
		}
	}
	west, east := hexagon{}.label(), hexagon{1, 0}.label()
	stay(time.Second, nil, unplaced+7)
	stay(time.Second, fixAt(border-1, 0), west)
	stay(time.Minute, fixAt(border+15, 0), west)
	stay(time.Second, fixAt(900, 0), west)
	stay(time.Second, fixAt(border, 0), west)
	stay(2*time.Second, fixAt(border+30, 0), east)
	stay(time.Minute, fixAt(border-15, 0), east)
	stay(fixLasts-time.Second, nil, east)
	stay(2*time.Second, nil, unplaced+7)
}

func TestAStrayFixAfterAnOutageMovesNobody(t *testing.T) {
	w := walker{home: home{radius: radius}}
	first := w.stay(time.Second, fixAt(0, 0))
	w.stay(10*time.Second, nil)
	if got := w.stay(time.Second, fixAt(200, 0)); got != first {
		t.Errorf("in cell %d, not %d", got, first)
	}
	if w.stay(time.Second, fixAt(200, 0)) == first {
		t.Error("a fix that lasts is ignored")
	}
}

func TestJitterAcrossTheEdgeOfASheetMovesNobody(t *testing.T) {
	at := func(latitude float64) *nodestate.Fix {
		return &nodestate.Fix{Position: nodestate.Position{Geographic: true, X: 7.46, Y: latitude}}
	}
	w := walker{home: home{radius: radius}}
	first := w.stay(time.Second, at(51.49999))
	if got := w.stay(time.Minute, at(51.50001)); got != first {
		t.Errorf("two metres lead from cell %d to %d", first, got)
	}
	fresh := walker{home: home{radius: radius}}
	if got, want := w.stay(2*time.Second, at(51.51)), fresh.stay(time.Second, at(51.51)); got != want {
		t.Errorf("well beyond the edge it is in cell %d, and a newcomer there in %d", got, want)
	}
}
