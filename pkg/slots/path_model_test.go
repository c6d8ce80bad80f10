package slots_test

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

// failer is what testing.T and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func inLine(x, y int) bool { return x-y == 1 || y-x == 1 }

// line returns the links from node 0 to node hops, and back if bothWays is set.
func line(hops int, bothWays bool) []slots.Link {
	var links []slots.Link
	for i := range hops {
		links = append(links, slots.Link{From: i, To: i + 1})
	}
	for i := hops; bothWays && i > 0; i-- {
		links = append(links, slots.Link{From: i, To: i - 1})
	}
	return links
}

// withShortcuts returns a line on which the given pairs hear each other too.
func withShortcuts(pairs [][2]int) func(x, y int) bool {
	extra := map[[2]int]bool{}
	for _, p := range pairs {
		extra[p], extra[[2]int{p[1], p[0]}] = true, true
	}
	return func(x, y int) bool { return inLine(x, y) || extra[[2]int{x, y}] }
}

func drawRule(t *rapid.T) slots.Rule {
	return rapid.SampledFrom([]slots.Rule{slots.Acknowledged, slots.Unacknowledged}).Draw(t, "rule")
}

func drawHears(t *rapid.T, hops int) func(x, y int) bool {
	node := rapid.IntRange(0, hops)
	pair := rapid.Custom(func(t *rapid.T) [2]int { return [2]int{node.Draw(t, "x"), node.Draw(t, "y")} })
	return withShortcuts(rapid.SliceOfN(pair, 0, 3).Draw(t, "shortcuts"))
}

// drawOpen draws the closed slots, because rapid favours short lists and a
// path with hardly an open slot tests little.
func drawOpen(t *rapid.T, frame int) slots.Set {
	closed := rapid.SliceOfN(rapid.IntRange(0, frame-1), 0, frame).Draw(t, "closed")
	return slots.Span(0, frame).Minus(slots.Of(closed...))
}

func drawPath(t *rapid.T, mostLinks, mostSlots int) slots.Path {
	bothWays := rapid.Bool().Draw(t, "both ways")
	if bothWays {
		mostLinks /= 2
	}
	hops := rapid.IntRange(1, mostLinks).Draw(t, "hops")
	frame := mostSlots - rapid.IntRange(0, mostSlots-1).Draw(t, "fewer slots")
	p := slots.Path{Links: line(hops, bothWays), Rule: drawRule(t), Hears: drawHears(t, hops)}
	for range p.Links {
		p.Open = append(p.Open, drawOpen(t, frame))
	}
	return p
}

// randomPath opens each slot of each link with the same chance, as the paper does.
func randomPath(r *rand.Rand, links []slots.Link, frame int, chance float64) slots.Path {
	p := slots.Path{Links: links, Open: make([]slots.Set, len(links)), Rule: slots.Unacknowledged, Hears: inLine}
	for i := range links {
		for slot := range frame {
			if r.Float64() < chance {
				p.Open[i] = p.Open[i].Union(slots.Of(slot))
			}
		}
	}
	return p
}

func alike(p slots.Path, n int) []int { return slices.Repeat([]int{n}, len(p.Links)) }

// checkSlots fails unless got gives each link its need of open slots without conflicts.
func checkSlots(t failer, p slots.Path, got []slots.Set, need []int) {
	t.Helper()
	if len(got) != len(p.Links) {
		t.Fatalf("%d sets for %d links", len(got), len(p.Links))
	}
	for i, s := range got {
		if s.Len() != need[i] || !p.Open[i].Contains(s) {
			t.Fatalf("link %d got %v, want %d of %v", i, s, need[i], p.Open[i])
		}
		for j := range i {
			if s.Overlaps(got[j]) && p.Rule.Conflict(p.Links[i], p.Links[j], p.Hears) {
				t.Fatalf("links %d and %d conflict, and got %v and %v", i, j, s, got[j])
			}
		}
	}
}

// width checks an allocation and returns the number of slots that each link has.
func width(t failer, p slots.Path, got []slots.Set) int {
	t.Helper()
	checkSlots(t, p, got, alike(p, got[0].Len()))
	return got[0].Len()
}

// mostModelLinks is the longest path that the brute force takes.
const mostModelLinks = 8

// feasible is the brute force. Slot by slot it tries every group of links that
// may share the slot, and keeps every different remainder of need.
func feasible(p slots.Path, need []int) bool {
	var start [mostModelLinks]uint8
	for i, n := range need {
		start[i] = uint8(n)
	}
	states := map[[mostModelLinks]uint8]bool{start: true}
	for slot := range slots.MaxSlots {
		groups := sharers(p, slot)
		if len(groups) == 0 {
			continue
		}
		next := map[[mostModelLinks]uint8]bool{}
		for state := range states {
			for _, group := range groups {
				lack := state
				for ; group != 0; group &= group - 1 {
					i := bits.TrailingZeros(group)
					lack[i] = max(lack[i], 1) - 1
				}
				next[lack] = true
			}
		}
		states = next
	}
	return states[[mostModelLinks]uint8{}]
}

// sharers lists, as bit masks, the non-empty groups of links that may share a slot.
func sharers(p slots.Path, slot int) []uint {
	groups := []uint{0}
	for i, link := range p.Links {
		if !p.Open[i].Has(slot) {
			continue
		}
		var rivals uint
		for j := range i {
			if p.Rule.Conflict(link, p.Links[j], p.Hears) {
				rivals |= 1 << j
			}
		}
		for _, group := range groups {
			if group&rivals == 0 {
				groups = append(groups, group|1<<i)
			}
		}
	}
	return groups[1:]
}

func optimum(p slots.Path) int {
	n := 0
	for feasible(p, alike(p, n+1)) {
		n++
	}
	return n
}
