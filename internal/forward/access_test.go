package forward

import (
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
	"pgregory.net/rapid"
)

// covers returns the slots that a frame and a silence after it touch.
func covers(f *flight, silence time.Duration) (set slots.Set) {
	const rounding = time.Microsecond
	clock := f.from.snap.Clock
	last := f.end.Add(silence - rounding)
	for at := f.start; ; at = min(at.Add(testTiming.Slot/2), last) {
		_, slot := testTiming.Locate(clock.Read(at))
		if set = set.Union(slots.Of(slot)); at == last {
			return set
		}
	}
}

func someSlots(t *rapid.T, label string) (set slots.Set) {
	for range rapid.IntRange(0, 3).Draw(t, label) {
		start := rapid.IntRange(testTiming.Control, testTiming.Slots-1).Draw(t, "start")
		set = set.Union(slots.Span(start, start+rapid.IntRange(1, 20).Draw(t, "length")))
	}
	return set.Intersect(testTiming.Data())
}

func TestFramesKeepToTheirSlotsAndTheGuard(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		port := slotted
		port.Rate = rapid.SampledFrom([]unit.Rate{6 * unit.Mbit, 54 * unit.Mbit}).Draw(t, "rate")
		r := newRig(t, 2, port)
		h := r.hosts[0]
		l := Link{Send: someSlots(t, "send")}
		l.Receive = someSlots(t, "receive").Minus(l.Send)
		l.Free = someSlots(t, "free").Minus(l.Send).Minus(l.Receive)
		clock := slots.Clock{At: r.now, Time: slots.Time(rapid.Int64Range(0, 1<<60).Draw(t, "time")), Skew: rapid.Float64Range(-5e-4, 5e-4).Draw(t, "skew")}
		r.hosts[1].change(func(s *Snapshot) { s.Clock = clock })
		h.setLink(2, l)
		h.change(func(s *Snapshot) {
			s.Clock, s.Ports[0].Leased, s.Ports[0].Wary = clock, l.Send, rapid.Bool().Draw(t, "wary")
		})

		control := slots.Span(0, testTiming.Control)
		r.onAir = func(f *flight) bool {
			air, guarded := covers(f, 0), covers(f, h.snap.Guard)
			// In its own slots a link keeps half a guard, and may run late into its other end's.
			punctual := flight{from: f.from, start: f.start, end: f.end.Add(-handoverGrace)}
			own := l.Send.Contains(air) || l.Send.Contains(covers(&punctual, 0))
			own = own && l.Send.Union(l.Receive).Contains(covers(f, h.snap.Guard/2))
			if f.from == h && !own && !control.Contains(guarded) && (f.to == linklayer.Broadcast || !l.Free.Contains(guarded)) {
				t.Fatalf("a frame to %v covers %v, and %v with its guard, on %+v", f.to, air, guarded, l)
			}
			return true
		}
		size, gap := rapid.IntRange(28, 3000).Draw(t, "size"), time.Duration(rapid.IntRange(100, 9000).Draw(t, "gap"))*time.Microsecond
		r.every(gap, 60, func() {
			h.send(2, bulkPort, size)
			if n := rapid.IntRange(0, 20).Draw(t, "message"); n >= 18 {
				h.Apply(r.now, Message{To: Neighbor{Node: nodestate.ID(n % 2 * 2)}, Type: RecordTable, Body: make([]byte, size/4)})
			}
		})
		if r.run(2 * time.Second); len(r.hosts[1].delivered) == 0 && roomy(l.Send) {
			t.Fatalf("nothing arrived on %+v", l)
		}
	})
}

// roomy reports whether a link's slots hold a run that is sure to carry a frame.
func roomy(send slots.Set) bool {
	for r := range send.Runs() {
		if r.Len() >= 2 {
			return true
		}
	}
	return false
}

func TestBacklogFillsItsSlots(t *testing.T) {
	r := newRig(t, 2, slotted)
	send := slots.Span(20, 60)
	r.hosts[0].setLink(2, Link{Send: send})
	var busy time.Duration
	r.onAir = func(f *flight) bool { busy += f.end.Sub(f.start); return true }
	r.every(time.Millisecond, 1000, func() { r.hosts[0].send(2, bulkPort, 1400) })
	if want := time.Second / 2; !near(int(busy), int(want), 0.06) {
		t.Errorf("the link sent for %v of its %v", busy, want)
	}
}

func TestReservedPacketsMakeTheirNextWindowUnderLoad(t *testing.T) {
	r := newRig(t, 2, slotted)
	h := r.hosts[0]
	r.reserve(callRate, 0)
	windows := slots.Of(10, 11, 50, 51)
	h.setLink(2, Link{Send: windows, Reserved: slots.Of(10, 50)})
	h.change(func(s *Snapshot) { s.Flows[0].Slots = windows })
	r.onAir = func(f *flight) bool {
		if !windows.Contains(covers(f, 0)) {
			t.Fatalf("a frame covers %v", covers(f, 0))
		}
		return true
	}
	r.every(callGap, 100, func() {
		h.send(2, bulkPort, 1400)
		h.send(2, callPort, callSize)
	})
	if m := r.metered(); m.Arrived != 100 || m.Delays.Within(1) > callGap*11/10 {
		t.Errorf("%d of 100 arrived, within %v", m.Arrived, m.Delays.Within(1))
	}
}

func TestLightTrafficGoesAtOnceAndHeavyAsksForALease(t *testing.T) {
	r := newRig(t, 2, slotted)
	r.open()
	h := r.hosts[0]
	starved := func() (starved bool) {
		for _, report := range eventsOf[Report](h) {
			starved = starved || report[0].Starved
		}
		return starved
	}
	r.run(10 * time.Millisecond)
	h.send(2, callPort, callSize)
	r.run(time.Millisecond)
	arrived := len(r.hosts[1].delivered)
	if r.run(time.Second); arrived != 1 || starved() {
		t.Errorf("a lone packet: %d arrived at once, starved %v", arrived, starved())
	}
	if r.every(time.Millisecond, 100, func() { h.send(2, bulkPort, 1400) }); !starved() {
		t.Error("a download asked for no lease")
	}
}

func TestAllowanceHoldsBackOnlyBestEffort(t *testing.T) {
	r := newRig(t, 2, plain)
	h := r.hosts[0]
	h.change(func(s *Snapshot) { s.Ports[0].Allowance = 0.2 })
	var busy time.Duration
	r.onAir = func(f *flight) bool { busy += f.end.Sub(f.start); return true }
	r.every(time.Millisecond, 2000, func() { h.send(2, bulkPort, 1400) })
	if want := 400 * time.Millisecond; !near(int(busy), int(want), 0.1) {
		t.Errorf("best effort took %v, want %v", busy, want)
	}
	r.reserve(callRate, 0)
	r.every(callGap, 20, func() { h.send(2, callPort, callSize) })
	if m := r.metered(); m.Arrived != 20 || m.Delays.Within(1) > 3*time.Millisecond {
		t.Errorf("%d of 20 reserved packets arrived, within %v", m.Arrived, m.Delays.Within(1))
	}
}

func TestPausedLinkKeepsItsPacketsAndStillSignals(t *testing.T) {
	r := newRig(t, 2, plain)
	h, peer := r.hosts[0], r.hosts[1]
	h.setLink(2, Link{Paused: true})
	h.send(2, bulkPort, 100)
	h.Apply(r.now, Message{To: Neighbor{Node: 2}, Type: RecordProbe, Body: []byte{1}})
	if r.run(time.Second); len(peer.delivered) != 0 || len(eventsOf[Heard](peer)) != 1 {
		t.Errorf("while paused, %d packets and %v arrived", len(peer.delivered), eventsOf[Heard](peer))
	}
	h.setLink(2, Link{})
	if r.run(time.Second); len(peer.delivered) != 1 {
		t.Error("the packet was lost")
	}
}

func TestNothingIsSentWhileEitherEndDozes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		milliseconds := func(least, most int) time.Duration {
			return time.Duration(rapid.IntRange(least, most).Draw(t, "ms")) * time.Millisecond
		}
		doze := nodestate.Doze{Period: milliseconds(200, 1000), Awake: milliseconds(50, 100), Offset: milliseconds(0, 199)}
		r := newRig(t, 2, slotted)
		h, l := r.hosts[0], Link{Free: testTiming.Data()}
		if rapid.Bool().Draw(t, "the sender dozes") {
			h.change(func(s *Snapshot) { s.Doze = doze })
		} else {
			l.Doze = doze
		}
		h.setLink(2, l)
		r.onAir = func(f *flight) bool {
			if f.from == h && doze.Wait(time.Duration(f.start))+doze.Wait(time.Duration(f.end)) > 0 {
				t.Fatalf("a frame from %d to %d meets sleep", f.start, f.end)
			}
			return true
		}
		r.every(milliseconds(1, 300), 10, func() { h.send(2, bulkPort, callSize) })
		if r.run(3 * doze.Period); len(r.hosts[1].delivered) != 10 {
			t.Fatalf("%d of 10 packets arrived", len(r.hosts[1].delivered))
		}
	})
}

func TestABacklogOnAFastRadioAsksForALeaseThoughNoFrameWaitsLong(t *testing.T) {
	port := slotted
	port.Rate = 54 * unit.Mbit
	r := newRig(t, 2, port)
	r.open()
	h := r.hosts[0]
	r.run(10 * time.Millisecond)
	for range 50 {
		h.send(2, bulkPort, 1400)
	}
	r.run(10 * time.Millisecond)
	if !slices.ContainsFunc(eventsOf[Report](h), func(r Report) bool { return r[0].Starved }) {
		t.Errorf("%d of 50 packets have left in free slots, and no lease is asked for", len(r.hosts[1].got(bulkPort)))
	}
}
