package slots_test

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

func TestAirtimeOfAFrame(t *testing.T) {
	// With its headers the frame has 1,500 bytes: 2 ms at 6 Mb/s.
	const payload = 1462
	for _, c := range []struct {
		airtime slots.Airtime
		want    time.Duration
	}{
		{slots.Unicast(6 * unit.Mbit), 2210 * time.Microsecond},
		{slots.Unicast(24 * unit.Mbit), 710 * time.Microsecond},
		{slots.Broadcast(24 * unit.Mbit), 2140 * time.Microsecond},
		{slots.Broadcast(unit.Mbit), 12140 * time.Microsecond},
	} {
		if got := c.airtime.Of(payload); got != c.want {
			t.Errorf("%+v: got %v, want %v", c.airtime, got, c.want)
		}
	}
}

func TestFitIsTheLargestPayload(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a := slots.Airtime{
			Rate:  unit.Rate(rapid.IntRange(1, 1000).Draw(t, "rate")) * unit.Mbit,
			Fixed: drawDuration(t, "fixed", 0, time.Millisecond),
			Extra: rapid.IntRange(0, 50).Draw(t, "extra"),
		}
		d := drawDuration(t, "time", -time.Millisecond, 20*time.Millisecond)
		if rapid.Bool().Draw(t, "at a frame's very end") {
			d = a.Of(rapid.IntRange(0, 2000).Draw(t, "payload")) - drawDuration(t, "short by", 0, 1)
		}
		if n := a.Fit(d); n >= 0 && a.Of(n) > d || a.Of(max(n+1, 0)) <= d {
			t.Fatalf("%d bytes fit in %v; they take %v, and one more %v", n, d, a.Of(n), a.Of(n+1))
		}
	})
}
