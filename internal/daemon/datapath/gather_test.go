package datapath

import (
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

func TestOnlyHeavyInputInSmallBatchesIsGathered(t *testing.T) {
	for _, c := range []struct {
		name    string
		gap     time.Duration
		batch   int
		gathers bool
	}{
		{"a call", 20 * time.Millisecond, 1, false},
		{"100 Mb/s", 120 * time.Microsecond, 1, false},
		{"1 Gb/s", 12 * time.Microsecond, 1, true},
		{"a backlog", 100 * time.Microsecond, fullBatch, false},
	} {
		var g gatherer
		var now unit.Instant
		for range 1000 {
			now = now.Add(c.gap)
			g.took(now, c.batch)
		}
		if rest := g.resume.Sub(now); c.gathers && rest != gatherPause || !c.gathers && g.resume != 0 {
			t.Errorf("%s: resumes %v after the last batch", c.name, rest)
		}
		now = now.Add(heavyWindow)
		if g.took(now, 1); g.resume > now {
			t.Errorf("%s: a lone packet afterwards is held back", c.name)
		}
	}
}

func TestJunkGetsHalfOfTheTime(t *testing.T) {
	for took, want := range map[time.Duration]time.Duration{time.Millisecond: time.Millisecond, time.Second: longestRest} {
		var g gatherer
		ended := unit.Instant(0).Add(took)
		if g.wasted(0, ended); g.resume.Sub(ended) != want {
			t.Errorf("rests %v after %v, want %v", g.resume.Sub(ended), took, want)
		}
	}
}
