package slots_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

func TestAllocateIsOptimalOnSmallPaths(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawPath(t, mostModelLinks, 9)
		forward, ours := width(t, p, p.Forward()), width(t, p, p.Allocate())
		if best, bound := optimum(p), p.UpperBound(); forward > ours || ours != best || best > bound {
			t.Fatalf("forward %d, ours %d, optimum %d, bound %d", forward, ours, best, bound)
		}
	})
}

func TestTakeAgreesWithBruteForce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawPath(t, mostModelLinks, 9)
		need := rapid.SliceOfN(rapid.IntRange(0, 3), len(p.Links), len(p.Links)).Draw(t, "need")
		want := feasible(p, need)
		for name, take := range map[string]func([]int) ([]slots.Set, bool){"Take": p.Take, "exhaustive search": p.Exhaust} {
			got, ok := take(need)
			if ok != want {
				t.Fatalf("%s: found %t, want %t", name, ok, want)
			}
			if ok {
				checkSlots(t, p, got, need)
			}
		}
	})
}

func TestLongPathsAreSoundAndRepeatable(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := drawPath(t, 96, slots.MaxSlots)
		open := slices.Clone(p.Open)
		got := p.Allocate()
		forward, ours := width(t, p, p.Forward()), width(t, p, got)
		if bound := p.UpperBound(); forward > ours || ours > bound {
			t.Fatalf("forward %d, ours %d, bound %d", forward, ours, bound)
		}
		taken, ok := p.Take(alike(p, ours))
		if !ok {
			t.Fatalf("Take refuses the %d slots that Allocate gives", ours)
		}
		checkSlots(t, p, taken, alike(p, ours))
		if !slices.Equal(got, p.Allocate()) || !slices.Equal(open, p.Open) {
			t.Fatalf("a second call differs, or Open changed")
		}
	})
}

// Five links in a ring of conflicts have no clique above two, yet only two can share a slot.
func TestBoundIsNotAlwaysReached(t *testing.T) {
	p := slots.Path{
		Links: append(line(4, false), slots.Link{From: 4, To: 0}),
		Open:  slices.Repeat([]slots.Set{slots.Span(0, 8)}, 5),
		Hears: func(int, int) bool { return false },
	}
	if ours, bound := width(t, p, p.Allocate()), p.UpperBound(); ours != 3 || bound != 4 {
		t.Errorf("ours %d, bound %d; want 3 and 4", ours, bound)
	}
	if got, ok := p.Take(alike(p, 4)); ok {
		t.Errorf("took %v", got)
	}
}

func TestTakePrefersAdjacentSlots(t *testing.T) {
	open := slots.Of(0, 2, 4, 5).Union(slots.Span(10, 19))
	p := slots.Path{Links: line(4, false), Open: slices.Repeat([]slots.Set{open}, 4), Hears: inLine}
	got, _ := p.Take([]int{4, 2, 5, 3})
	if want := "[{10-13} {4-5} {14-18} {10-12}]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
}

func TestPathWithBadInput(t *testing.T) {
	p := slots.Path{Links: line(2, false), Open: []slots.Set{slots.Span(0, 8)}, Hears: inLine}
	for _, need := range [][]int{nil, {1}, {1, 0, 0}, {-1, 0}, {1 << 30, 0}, {1, 1}} {
		if got, ok := p.Take(need); ok || got != nil {
			t.Errorf("Take(%v) = %v, %t", need, got, ok)
		}
	}
	if got := p.Allocate(); !slices.Equal(got, make([]slots.Set, 2)) || p.UpperBound() != 0 {
		t.Errorf("a link without open slots: got %v, bound %d", got, p.UpperBound())
	}
	var none slots.Path
	if _, ok := none.Take(nil); !ok || len(none.Allocate())+len(none.Forward())+none.UpperBound() != 0 {
		t.Error("a path without links must need nothing and get nothing")
	}
}

func BenchmarkPath(b *testing.B) {
	for _, c := range []struct{ hops, frame, shortcuts int }{{4, 40, 0}, {48, 40, 0}, {48, 40, 100}, {48, 128, 0}} {
		r := rand.New(rand.NewPCG(1, 1))
		p := randomPath(r, line(c.hops, true), c.frame, 0.6)
		pairs := make([][2]int, c.shortcuts)
		for i := range pairs {
			pairs[i] = [2]int{r.IntN(c.hops), r.IntN(c.hops)}
		}
		p.Hears = withShortcuts(pairs)
		name := fmt.Sprintf("links=%d/slots=%d/shortcuts=%d", len(p.Links), c.frame, c.shortcuts)
		b.Run("Allocate/"+name, func(b *testing.B) {
			for b.Loop() {
				p.Allocate()
			}
		})
		hardest := alike(p, p.UpperBound())
		b.Run("Take/"+name, func(b *testing.B) {
			for b.Loop() {
				p.Take(hardest)
			}
		})
	}
}
