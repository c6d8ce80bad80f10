package slots

import (
	"fmt"
	"iter"
	"math/bits"
	"strings"
)

// MaxSlots is the most slots that a frame can have.
const MaxSlots = 128

// A Set is a set of slot numbers below MaxSlots. It is a comparable value, and
// the zero Set is empty.
type Set struct{ lo, hi uint64 }

// A Run is the adjacent slots from Start up to, but without, End.
type Run struct{ Start, End int }

// Len returns the number of slots in r.
func (r Run) Len() int { return r.End - r.Start }

// Set returns the slots of r that lie between 0 and MaxSlots.
func (r Run) Set() Set { return below(r.End).Minus(below(r.Start)) }

// Span returns the slots from start up to, but without, end.
func Span(start, end int) Set { return Run{start, end}.Set() }

// Of returns the set of the given slots.
func Of(slots ...int) Set {
	var s Set
	for _, i := range slots {
		s = s.Union(Span(i, i+1))
	}
	return s
}

func below(n int) Set {
	return Set{1<<uint(max(n, 0)) - 1, 1<<uint(max(n, 64)-64) - 1}
}

// only returns the set of slot i alone. It is a quicker Of for inner loops.
func only(i int) Set { return Set{1 << uint(i), 1 << uint(i-64)} }

// Union returns the slots in s or in t.
func (s Set) Union(t Set) Set { return Set{s.lo | t.lo, s.hi | t.hi} }

// Intersect returns the slots in both s and t.
func (s Set) Intersect(t Set) Set { return Set{s.lo & t.lo, s.hi & t.hi} }

// Minus returns the slots in s that are not in t.
func (s Set) Minus(t Set) Set { return Set{s.lo &^ t.lo, s.hi &^ t.hi} }

// Empty reports whether s has no slot.
func (s Set) Empty() bool { return s == Set{} }

// Overlaps reports whether s and t share a slot.
func (s Set) Overlaps(t Set) bool { return !s.Intersect(t).Empty() }

// Contains reports whether every slot of t is in s.
func (s Set) Contains(t Set) bool { return t.Minus(s).Empty() }

// Has reports whether slot i is in s. Any i may be asked for.
func (s Set) Has(i int) bool {
	return (s.lo>>uint(i)|s.hi>>uint(i-64))&1 != 0
}

// Len returns the number of slots in s.
func (s Set) Len() int { return bits.OnesCount64(s.lo) + bits.OnesCount64(s.hi) }

// first returns the lowest slot, or MaxSlots if there is none.
func (s Set) first() int {
	if s.lo != 0 {
		return bits.TrailingZeros64(s.lo)
	}
	return 64 + bits.TrailingZeros64(s.hi)
}

// lowest returns the n lowest slots of s, or all of s if it has fewer.
func (s Set) lowest(n int) Set {
	if s.Len() <= n {
		return s
	}
	rest := s
	for range n {
		rest = rest.Minus(only(rest.first()))
	}
	return s.Minus(rest)
}

// RunFrom returns the first run of s that has a slot at or after i, cut so
// that it starts no earlier than i.
func (s Set) RunFrom(i int) (Run, bool) {
	start := s.Minus(below(i)).first()
	end := Span(start, MaxSlots).Minus(s).first()
	return Run{start, end}, start < MaxSlots
}

// Runs yields the longest runs that make up s, in order.
func (s Set) Runs() iter.Seq[Run] {
	return func(yield func(Run) bool) {
		for r, ok := s.RunFrom(0); ok && yield(r); {
			r, ok = s.RunFrom(r.End)
		}
	}
}

// RunCount returns the number of runs in s.
func (s Set) RunCount() int {
	return s.Minus(Set{s.lo << 1, s.hi<<1 | s.lo>>63}).Len()
}

// All yields the slots of s in order.
func (s Set) All() iter.Seq[int] {
	return func(yield func(int) bool) {
		for i := s.first(); i < MaxSlots && yield(i); {
			i = s.Minus(below(i + 1)).first()
		}
	}
}

// String lists the runs, as in "{4-9 12}".
func (s Set) String() string {
	var parts []string
	for r := range s.Runs() {
		if r.Len() == 1 {
			parts = append(parts, fmt.Sprint(r.Start))
		} else {
			parts = append(parts, fmt.Sprintf("%d-%d", r.Start, r.End-1))
		}
	}
	return "{" + strings.Join(parts, " ") + "}"
}
