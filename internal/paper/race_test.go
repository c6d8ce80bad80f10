package paper

import (
	"testing"
	"time"
)

func runContest(t *testing.T, c contest, protocol int, seeds uint64) raceTally {
	t.Helper()
	var runs []contestOutcome
	for seed := range seeds {
		o, err := c.run(t.Context(), raceProtocols[protocol].omit, seed)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		runs = append(runs, o)
	}
	return tallyRaces(c, runs)
}

func TestHoldingEndsThePapersRaces(t *testing.T) {
	for _, c := range raceFigures {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			c.tableLag = 40 * time.Millisecond // keeps the race close
			if got := runContest(t, c, holdingAndWaiting, 8); got.conflicts > 0 || got.broken > 0 || got.admitted != got.asked {
				t.Errorf("with holding: %+v", got)
			}
			if got := runContest(t, c, neither, 3); got.conflicts == 0 || got.broken == 0 {
				t.Errorf("the case has no race for holding to prevent: %+v", got)
			}
		})
	}
}

func TestOnlyARequestThatWaitsOutlastsAStalledHold(t *testing.T) {
	if got := runContest(t, stalledHold, holdingAndWaiting, 2); got.admitted != 2 {
		t.Errorf("with waiting: %+v", got)
	}
	if got := runContest(t, stalledHold, holdingOnly, 2); got.admitted != 0 {
		t.Errorf("without: %+v", got)
	}
}
