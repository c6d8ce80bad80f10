package slots_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

// pairWidth and tripleWidth give the sizes of the sets that the two- and
// three-link steps in the appendix of Zhu and Corson's paper return.
func pairWidth(a, b slots.Set) int { return min(a.Len(), b.Len(), a.Union(b).Len()/2) }

func tripleWidth(older, old, next slots.Set) int {
	switch {
	case next.Minus(old).Minus(older).Len() >= old.Len():
		return old.Len()
	case older.Minus(next).Len() >= pairWidth(old, next):
		return pairWidth(old, next)
	case old.Minus(next).Len() >= pairWidth(older, next):
		return pairWidth(older, next)
	}
	return older.Union(old).Union(next).Len() / 3
}

func TestForwardTakesThePapersSteps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := slots.Path{Rule: drawRule(t), Hears: inLine}
		var before []slots.Set
		for i := range 8 {
			open := drawOpen(t, 24)
			p.Links, p.Open = line(i+1, false), append(p.Open, open)
			want := open.Len()
			if i == 1 {
				want = pairWidth(before[0], open)
			} else if i > 1 {
				want = tripleWidth(before[i-2], before[i-1], open)
			}
			before = p.Forward()
			checkSlots(t, p, before, alike(p, want))
		}
	})
}

func TestBoundIsTheWorstStretchOfThreeLinks(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := slots.Path{Links: line(6, false), Rule: drawRule(t), Hears: inLine}
		for range p.Links {
			p.Open = append(p.Open, drawOpen(t, 12))
		}
		want := slots.MaxSlots
		for i := range len(p.Links) - 2 {
			want = min(want, optimum(slots.Path{Links: p.Links[i : i+3], Open: p.Open[i : i+3], Rule: p.Rule, Hears: inLine}))
		}
		if got := p.UpperBound(); got != want {
			t.Fatalf("bound %d, want %d", got, want)
		}
	})
}
