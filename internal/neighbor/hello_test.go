package neighbor

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

func TestHelloSurvivesTheWire(t *testing.T) {
	want := Hello{Interval: 750 * time.Millisecond, Heard: []Entry{{Node: 1 << 31, Port: 3, Delivery: 1, Echo: 65535}, {Node: 2, Delivery: 0.2}}}
	b := want.Append(nil)
	if got, err := ParseHello(b); err != nil || got.Interval != want.Interval || !slices.Equal(got.Heard, want.Heard) {
		t.Errorf("got %+v, %v", got, err)
	}
	for name, bad := range map[string][]byte{"empty": nil, "cut short": b[:len(b)-1], "too slow": Hello{Interval: time.Hour}.Append(nil)} {
		if _, err := ParseHello(bad); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestBeaconsKeepTheIntervalThatTheyAnnounce(t *testing.T) {
	table, now := newPair(t).a, unit.Instant(0)
	var last Hello
	for range 20 {
		last = table.Hello(now, 0, beaconGap, nil)
		if wait := table.HelloDue(0).Sub(now); wait <= 0 || wait > last.Interval {
			t.Fatalf("announced %v, due in %v", last.Interval, wait)
		}
		now = table.HelloDue(0)
	}
	now = now.Add(-beaconGap / 2)
	table.Stir(now, 0)
	if last.Interval != beaconGap || table.HelloDue(0) != now || table.Hello(now, 0, beaconGap, nil).Interval >= beaconGap/2 {
		t.Errorf("beacons settled at %v, or did not quicken when stirred", last.Interval)
	}
}

func TestShortProbeIsRefused(t *testing.T) {
	p := upPair(t)
	if _, err := p.a.HeardProbe(p.now, p.b.id, []byte{ping, 0}); err == nil {
		t.Error("no error")
	}
}

func TestDelayFollowsHalfTheRoundTrip(t *testing.T) {
	var d Delay
	if d.Add(2 * time.Second); d.Mean != time.Second {
		t.Errorf("the first sample gives %+v", d)
	}
	for i := range 200 {
		d.Add(time.Duration(16+i%2*8) * time.Millisecond)
	}
	if d.Mean.Round(time.Millisecond) != 10*time.Millisecond || d.High() < 12*time.Millisecond || d.High() > 20*time.Millisecond {
		t.Errorf("8 ms and 12 ms give %+v", d)
	}
}
