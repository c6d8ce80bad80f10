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
		p, q := project(a, radius), project(b, radius)
		if got := radius * math.Hypot(p.x-q.x, p.y-q.y); math.Abs(got/way.Len()-1) > 0.03 {
			t.Fatalf("%.1f m count as %.1f m", way.Len(), got)
		}
	})
}

func TestACellIsLeftOnlyForGood(t *testing.T) {
	const border = radius * sqrt3 / 2
	h, now := home{radius: radius}, unit.Instant(0)
	stay := func(d time.Duration, fix *nodestate.Fix, want label) {
		t.Helper()
		for end := now.Add(d); now < end; now = now.Add(100 * time.Millisecond) {
			h.follow(now, fix)
		}
		if got := h.label(7); got != want {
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
