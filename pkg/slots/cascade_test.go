package slots_test

import (
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

func TestWindowRepeatsInEveryPeriod(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := slots.Window{Period: rapid.IntRange(1, slots.MaxSlots).Draw(t, "period")}
		w.Start = rapid.IntRange(0, w.Period-1).Draw(t, "start")
		w.Len = rapid.IntRange(0, w.Period-w.Start).Draw(t, "len")
		frame := w.Period * rapid.IntRange(1, slots.MaxSlots/w.Period).Draw(t, "repeats")
		head := func(n int) model {
			return modelOf(func(i int) bool { return i < frame && w.Start <= i%w.Period && i%w.Period < w.Start+n })
		}
		n := rapid.IntRange(0, w.Len).Draw(t, "head")
		checkSet(t, "head", w.Head(n, frame), head(n))
		checkSet(t, "window", w.Set(frame), head(w.Len))
	})
}

// checkPlacement fails unless p keeps the cascade's rules and states its true cost and delays.
func checkPlacement(t failer, c slots.Cascade, p slots.Placement) {
	t.Helper()
	if want, ok := judge(c, slices.Concat(p.Windows...)); !ok || !reflect.DeepEqual(p, want) {
		t.Fatalf("got %+v; allowed: %t, worked out as %+v", p, ok, want)
	}
}

func TestCascadeIsSolvedWheneverBruteForceSolvesIt(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := drawCascade(t)
		got, ok := c.Solve()
		if ok {
			checkPlacement(t, c, got)
		}
		if best, found := bestPlacement(c, nil); ok != found || ok && better(got, best) {
			t.Fatalf("got %+v, %t; the best is %+v, %t", got, ok, best, found)
		}
	})
}

func TestCascadeIsQuickestOnAnIdleLine(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := slots.Cascade{Frame: 12, Period: 12, Gap: rapid.IntRange(0, 1).Draw(t, "gap"), Limits: []int{100}, Hears: inLine}
		var hops []slots.Hop
		for _, link := range line(rapid.IntRange(1, 3).Draw(t, "hops"), false) {
			n := rapid.IntRange(1, 3).Draw(t, "len")
			hops = append(hops, slots.Hop{Link: link, Open: slots.Span(1, 12), Len: n, Cost: n})
		}
		c.Directions = [][]slots.Hop{hops}
		got, ok := c.Solve()
		if best, _ := bestPlacement(c, nil); !ok || better(best, got) {
			t.Fatalf("got %+v, %t; the best is %+v", got, ok, best)
		}
	})
}

// The limit is only met if the first window lies in the middle of its open run.
func TestCascadeTriesEveryStartBeforeGivingUp(t *testing.T) {
	c := slots.Cascade{Frame: 10, Period: 10, Limits: []int{12}, Hears: inLine, Directions: [][]slots.Hop{{
		{Link: slots.Link{From: 0, To: 1}, Open: slots.Span(0, 10), Len: 1},
		{Link: slots.Link{From: 1, To: 2}, Open: slots.Of(5), Len: 1},
	}}}
	got, ok := c.Solve()
	if !ok {
		t.Fatal("no placement")
	}
	checkPlacement(t, c, got)
}

func TestCascadePrefersACheaperSharedWindow(t *testing.T) {
	shared := slots.Window{Period: 10, Start: 6, Len: 3}
	hop := slots.Hop{Open: slots.Span(0, 6), Len: 1, Cost: 1, Shared: []slots.Choice{{Window: shared}}}
	c := slots.Cascade{Frame: 10, Period: 10, Limits: []int{20}, Directions: [][]slots.Hop{{hop}}}
	if got, ok := c.Solve(); !ok || got.Windows[0][0] != shared {
		t.Errorf("got %+v, %t", got, ok)
	}
}

func TestCascadeWithBadInput(t *testing.T) {
	oneHop := [][]slots.Hop{{{Open: slots.Span(0, 8), Len: 1}}}
	for name, c := range map[string]slots.Cascade{
		"no direction": {Frame: 8, Period: 8},
		"no period":    {Frame: 9, Directions: oneHop, Limits: []int{20}},
		"no limit":     {Frame: 8, Period: 8, Directions: oneHop},
	} {
		if got, ok := c.Solve(); ok {
			t.Errorf("%s: got %+v", name, got)
		}
	}
	if got := (slots.Window{}).Set(8); !got.Empty() {
		t.Errorf("the zero window has the slots %v", got)
	}
}

func TestLongCascadesAreSound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		hops := rapid.IntRange(3, 20).Draw(t, "hops")
		c := slots.Cascade{Frame: 80, Period: 40, Gap: 1, Limits: []int{1000, 1000}, Rule: drawRule(t), Hears: inLine}
		for links := range slices.Chunk(line(hops, true), hops) {
			var direction []slots.Hop
			for _, link := range links {
				h := drawHop(t, c, link)
				h.Len, h.Cost = 1, 1
				direction = append(direction, h)
			}
			c.Directions = append(c.Directions, direction)
		}
		got, ok := c.Solve()
		if !ok {
			t.Fatalf("no placement, though every hop has more open slots than its rivals can take")
		}
		checkPlacement(t, c, got)
	})
}
