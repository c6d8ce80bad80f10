package forward

import (
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"pgregory.net/rapid"
)

// A lease runs into each window, so frames may pass its start.
func TestFramesRunIntoAWindowWithoutDelayingItsFlow(t *testing.T) {
	const jitter = 3 * time.Millisecond
	crossed := 0
	rapid.Check(t, func(t *rapid.T) {
		r := newRig(t, 2, slotted)
		h := r.hosts[0]
		r.reserve(callRate, 0)
		windows, lead := slots.Of(20, 21, 60, 61), rapid.IntRange(1, 9).Draw(t, "lead")
		h.setLink(2, Link{Send: windows.Union(slots.Span(20-lead, 26)).Union(slots.Span(60-lead, 66)), Reserved: slots.Of(20, 60)})
		h.change(func(s *Snapshot) { s.Flows[0].Slots, s.Flows[0].Deadline = windows, time.Second })
		r.onAir = func(f *flight) bool {
			if covers(f, 0).Contains(slots.Of(19, 20)) {
				crossed++
			}
			return true
		}
		r.run(time.Duration(rapid.Int64Range(0, int64(callGap)).Draw(t, "phase")))
		for range 60 {
			late := time.Duration(rapid.Int64Range(0, int64(jitter)).Draw(t, "late"))
			h.send(2, bulkPort, 1400)
			h.send(2, bulkPort, 1400)
			r.run(late)
			h.send(2, callPort, callSize)
			r.run(callGap - late)
		}
		// The wait for a window, the sender's jitter, and the frame that carries it.
		if m := r.metered(); m.Arrived != 60 || m.Delays.Within(1) > callGap+jitter+2500*time.Microsecond {
			t.Fatalf("%d of 60 arrived, within %v", m.Arrived, m.Delays.Within(1))
		}
	})
	if crossed == 0 {
		t.Error("no frame ran into a window")
	}
}
