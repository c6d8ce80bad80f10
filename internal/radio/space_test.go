package radio

import (
	"math"
	"testing"

	"github.com/meshd/meshd/pkg/unit"
)

// delivered returns the share of some broadcasts from station 0 that station 1 gets.
func delivered(b *bench, size int) float64 {
	const count = 1000
	b.got = nil
	for range count {
		b.Send(b.now, frame(0, Broadcast, size))
		b.Advance(max(b.now, 0) + second)
	}
	return float64(len(b.got)) / count
}

func TestPathLossFadesAroundTheSensitivity(t *testing.T) {
	c := Config{PathLoss: new(DefaultPathLoss())}
	if reach := c.Reach(); math.Abs(reach-116.6) > 0.1 { // 62 dB at 30 dB a decade
		t.Fatalf("the reach is %v", reach)
	}
	for _, want := range []struct{ at, least, most float64 }{{0.7, 1, 1}, {1, 0.85, 0.93}, {1.3, 0, 0}} {
		if got := delivered(newBench(c, 0, want.at*c.Reach()), 1000-dataOverhead); got < want.least || got > want.most {
			t.Errorf("at %v of the reach, %v arrived", want.at, got)
		}
	}
	if n := newBench(c, 0, 10).Neighbors(0); len(n) != 1 || math.Abs(n[0].Signal+50) > 1e-9 {
		t.Errorf("at 10 m the neighbours are %+v", n)
	}
}

func TestFasterRatesReachLess(t *testing.T) {
	for mbit, want := range map[unit.Rate]int{6: 10, 54: 0} {
		b := newBench(Config{PathLoss: new(DefaultPathLoss()), Rate: mbit * unit.Mbit}, 0, 80)
		b.burst(10, frame(0, 1, 1000))
		if b.Advance(second); len(b.got) != want || b.Neighbors(0)[0].Usable != (want > 0) {
			t.Errorf("at %d Mb/s %d frames arrived, and the link is %+v", mbit, len(b.got), b.Neighbors(0))
		}
	}
}

func TestAnUnheardSignalSpoilsOnlyAWeakOne(t *testing.T) {
	for distance, want := range map[float64]int{30: 1, 110: 0} {
		b := newBench(Config{PathLoss: new(DefaultPathLoss())}, -distance, 0, 160)
		b.Send(0, frame(0, Broadcast, 1400))
		b.Send(0, frame(2, Broadcast, 1400))
		if b.Advance(second); len(b.Neighbors(2)) != 0 || len(b.got) != want {
			t.Errorf("from %v m, %d frames arrived", distance, len(b.got))
		}
	}
}

func TestShadowingIsMutualAndAsWideAsAsked(t *testing.T) {
	p := DefaultPathLoss()
	p.Shadowing = 4
	b := newBench(Config{PathLoss: &p}, make([]float64, 60)...)
	var squares, pairs float64
	for id := range StationID(60) {
		for _, n := range b.Neighbors(id)[id:] {
			if back := b.Neighbors(n.ID)[id]; back.Signal != n.Signal {
				t.Fatalf("%+v one way and %+v the other", n, back)
			}
			squares, pairs = squares+(n.Signal+20)*(n.Signal+20), pairs+1
		}
	}
	if deviation := math.Sqrt(squares / pairs); math.Abs(deviation-4) > 0.3 {
		t.Errorf("the deviation is %v dB", deviation)
	}
}

func TestTorusAndBarrier(t *testing.T) {
	b := newBench(Config{Torus: Torus{Width: 1000, Height: 1000}}, 10, 950, 500)
	if got := delivered(b, 100); got != 1 {
		t.Errorf("over the edge, %v arrived", got)
	}
	if got, want := b.Usage(0).Airtime, 1000*Airtime(basicRate, 100); got != want {
		t.Errorf("the sender was on the air for %v, want %v", got, want)
	}
	b.SetBarrier(func(from, _ StationID) bool { return from == 0 })
	if got := delivered(b, 100); got != 0 || len(b.Neighbors(1)) != 1 {
		t.Errorf("through a barrier, %v arrived, and the other way has %v", got, b.Neighbors(1))
	}
}
