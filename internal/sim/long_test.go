package sim_test

import (
	"testing"
	"time"

	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

func TestLongFramesAreUsedOnlyWhileTheyCross(t *testing.T) {
	m := radioMesh(t, 1, 0, line(2))
	a, b := m.n(1), m.n(2)
	send := func(rate unit.Rate, d time.Duration) (loss float64, meanFrame int) {
		before := a.Sent
		s := m.Stream(a, b, sim.Traffic{Port: 9, Rate: rate, Size: 1400})
		m.Run(d)
		m.hangUp(s)
		return s.Loss(), (a.Sent.Bytes - before.Bytes) / (a.Sent.Frames - before.Frames)
	}
	const heavy, flood = 3 * unit.Mbit, 8 * unit.Mbit

	a.LongestFrame = 1500
	if loss, _ := send(heavy, 3*time.Second); loss > 0 {
		t.Errorf("trials of long frames cost %.1f%% of the packets", 100*loss)
	}
	a.LongestFrame = 0
	if _, mean := send(flood, 10*time.Second); mean <= 1500 {
		t.Errorf("frames have %d bytes on average, though long ones cross", mean)
	}
	a.LongestFrame = 1500
	send(flood, 5*time.Second)
	if loss, _ := send(heavy, 2*time.Second); loss > 0 {
		t.Errorf("%.1f%% are lost, long after long frames stopped crossing", 100*loss)
	}
}
