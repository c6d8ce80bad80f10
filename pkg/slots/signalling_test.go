package slots

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestDesignsReachThePapersFigures(t *testing.T) {
	for _, c := range []struct {
		phases, contenders int
		least              float64
	}{{9, 450, 0.99}, {9, 50, 0.99}, {4, 4, 0.9}, {1, 50, 0.1}, {3, 2, 0.87}} {
		s, err := DesignSignalling(c.phases, c.contenders)
		if err != nil || len(s) != c.phases {
			t.Fatalf("%+v: got %v, %v", c, s, err)
		}
		resolved := s.Resolved(c.contenders)
		worst := slices.Min(resolved[1:])
		t.Logf("%+v: %v resolves %.5f; at 450 %.5f", c, s, worst, s.Resolved(450)[450])
		if worst <= c.least || worst < resolved[c.contenders]-1e-9 {
			t.Errorf("%+v: the worst case is %.5f, and the target's %.5f", c, worst, resolved[c.contenders])
		}
	}
}

func TestDesignIsAsGoodAsAnExhaustiveSearch(t *testing.T) {
	const contenders, grid = 10, 40
	best := 0.0
	for i := range grid * grid * grid {
		s := Signalling{float64(i%grid) / grid, float64(i/grid%grid) / grid, float64(i/grid/grid) / grid}
		best = max(best, slices.Min(s.Resolved(contenders)[1:]))
	}
	s, err := DesignSignalling(3, contenders)
	if got := slices.Min(s.Resolved(contenders)[1:]); err != nil || got < best-0.001 {
		t.Errorf("%v resolves %.4f (%v), and the best on the grid %.4f", s, got, err, best)
	}
}

func TestTheSearchAgreesWithTheMatrices(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := Signalling(rapid.SliceOfN(rapid.Float64Range(0, 1), 1, 7).Draw(t, "phases"))
		k := rapid.IntRange(2, 60).Draw(t, "contenders")
		if quick, want := 1-s.failures(k)[k-2], s.Resolved(k)[k]; math.Abs(quick-want) > 1e-9 {
			t.Fatalf("got %v, want %v", quick, want)
		}
	})
}

func TestDesignRefusesSizesOutOfRange(t *testing.T) {
	for _, c := range [][2]int{{0, 5}, {maxPhases + 1, 5}, {4, 1}, {4, -3}, {4, maxContenders + 1}} {
		if s, err := DesignSignalling(c[0], c[1]); err == nil {
			t.Errorf("%v gave %v", c, s)
		}
	}
}
