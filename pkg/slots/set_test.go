package slots_test

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

// A model is a Set as one flag a slot.
type model [slots.MaxSlots]bool

func modelOf(has func(i int) bool) (m model) {
	for i := range m {
		m[i] = has(i)
	}
	return m
}

func (m model) list() (list []int) {
	for i, has := range m {
		if has {
			list = append(list, i)
		}
	}
	return list
}

func (m model) runs() (runs []slots.Run) {
	for _, i := range m.list() {
		if i == 0 || !m[i-1] {
			runs = append(runs, slots.Run{Start: i})
		}
		runs[len(runs)-1].End = i + 1
	}
	return runs
}

// anySlot favours the edges of a Set's two words, and goes beyond both ends.
var anySlot = rapid.OneOf(
	rapid.IntRange(-2, slots.MaxSlots+2),
	rapid.SampledFrom([]int{math.MinInt, 0, 63, 64, 65, 127, 128, math.MaxInt}),
)

func drawSet(t *rapid.T) (slots.Set, model) {
	start, end := anySlot.Draw(t, "start"), anySlot.Draw(t, "end")
	list := rapid.SliceOf(anySlot).Draw(t, "slots")
	return slots.Span(start, end).Union(slots.Of(list...)),
		modelOf(func(i int) bool { return start <= i && i < end || slices.Contains(list, i) })
}

func checkSet(t failer, name string, s slots.Set, m model) {
	t.Helper()
	list, runs := m.list(), m.runs()
	if !slices.Equal(slices.Collect(s.All()), list) || !slices.Equal(slices.Collect(s.Runs()), runs) ||
		s.Len() != len(list) || s.RunCount() != len(runs) || s.Empty() != (list == nil) {
		t.Fatalf("%s: got %v (%d slots, %d runs), want %v", name, s, s.Len(), s.RunCount(), list)
	}
}

func TestSetAlgebra(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, inA := drawSet(t)
		b, inB := drawSet(t)
		both := modelOf(func(i int) bool { return inA[i] && inB[i] })
		checkSet(t, "set", a, inA)
		checkSet(t, "intersection", a.Intersect(b), both)
		checkSet(t, "union", a.Union(b), modelOf(func(i int) bool { return inA[i] || inB[i] }))
		checkSet(t, "difference", a.Minus(b), modelOf(func(i int) bool { return inA[i] && !inB[i] }))
		if a.Overlaps(b) != (both != model{}) || a.Contains(b) != (both == inB) || (a == b) != (inA == inB) {
			t.Fatalf("%v and %v: overlaps %t, contains %t", a, b, a.Overlaps(b), a.Contains(b))
		}
	})
}

func TestSetLookups(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s, m := drawSet(t)
		at := anySlot.Draw(t, "at")
		if s.Has(at) != slices.Contains(m.list(), at) {
			t.Fatalf("%v has %d: %t", s, at, s.Has(at))
		}
		want := modelOf(func(i int) bool { return m[i] && i >= at }).runs()
		if got, ok := s.RunFrom(at); ok != (want != nil) || ok && got != want[0] {
			t.Fatalf("run of %v from %d: %v, %t", s, at, got, ok)
		}
	})
}

func TestSpanIsCutToTheFrame(t *testing.T) {
	checkSet(t, "widest span", slots.Span(math.MinInt, math.MaxInt), modelOf(func(int) bool { return true }))
	checkSet(t, "backward span", slots.Span(0, math.MinInt), model{})
}

func TestSetString(t *testing.T) {
	for want, s := range map[string]slots.Set{
		"{}": {}, "{4-9 12}": slots.Of(12).Union(slots.Span(4, 10)), "{63-64 127}": slots.Of(63, 64, 127),
	} {
		if s.String() != want {
			t.Errorf("got %s, want %s", s, want)
		}
	}
}
