package slots_test

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
)

// spoils plays a slot out: it reports whether a frame of a meets one of b at its receiver.
func spoils(rule slots.Rule, a, b slots.Link, hears func(x, y int) bool) bool {
	frames := func(l slots.Link) []slots.Link {
		if rule == slots.Acknowledged {
			return []slots.Link{l, {From: l.To, To: l.From}}
		}
		return []slots.Link{l}
	}
	for _, x := range frames(a) {
		for _, y := range frames(b) {
			if x.From == y.From || x.To == y.To || x.From == y.To || hears(x.From, y.To) {
				return true
			}
		}
	}
	return false
}

func TestConflictIsACollisionOfFrames(t *testing.T) {
	const hops = 6
	links := line(hops, true)
	rapid.Check(t, func(t *rapid.T) {
		rule, hears := drawRule(t), drawHears(t, hops)
		for _, a := range links {
			for _, b := range links {
				want := spoils(rule, a, b, hears) || spoils(rule, b, a, hears)
				if got := rule.Conflict(a, b, hears); got != want {
					t.Fatalf("%v and %v: conflict %t, want %t", a, b, got, want)
				}
			}
		}
	})
}
