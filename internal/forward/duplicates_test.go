package forward

import (
	"testing"

	"pgregory.net/rapid"
)

func TestEachNumberInTheWindowIsFreshOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var d duplicates
		base := rapid.Uint32().Draw(t, "base")
		d.fresh(0, 1, base)
		newest, seen := 0, map[int]bool{0: true}
		step := rapid.OneOf(rapid.IntRange(-3, 3), rapid.IntRange(-2*duplicateWindow, 2*duplicateWindow),
			rapid.SampledFrom([]int{-duplicateWindow, 1 - duplicateWindow, duplicateWindow - 1, duplicateWindow}))
		for _, s := range rapid.SliceOf(step).Draw(t, "steps") {
			n := newest + s
			if got, want := d.fresh(0, 1, base+uint32(n)), !seen[n] && s > -duplicateWindow; got != want {
				t.Fatalf("%d after %d: fresh is %v", n, newest, got)
			}
			newest, seen[n] = max(newest, n), true
		}
	})
}
