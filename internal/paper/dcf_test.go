package paper

import (
	"testing"
	"time"
)

func TestAdmissionKeepsDelayDownInOverload(t *testing.T) {
	point := func(a admission) dcfPoint {
		o, err := dcfCase{a, 24}.run(t.Context(), 5*time.Second, 1)
		if err != nil {
			t.Fatal(err)
		}
		return poolDCF([]dcfOutcome{o})
	}
	limit := 1000 * dcfMaxDelay.Seconds()
	if off, on := point(admissions[0]), point(admissions[1]); off.p99 <= limit || on.p99 > limit || on.good <= off.good {
		t.Errorf("without admission %+v, and with it %+v", off, on)
	}
}
