package radio

import (
	"encoding/binary"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/unit"
)

const second = unit.Instant(time.Second)

// A bench is a medium that records what it delivers.
type bench struct {
	*Medium
	got []arrival
	// saturated makes a sender replace each frame that gets through.
	saturated bool
}

func newBench(c Config, xs ...float64) *bench {
	b := &bench{}
	b.Medium = New(c, func(now unit.Instant, at StationID, f Frame) {
		b.got = append(b.got, arrival{now, at, f})
		if b.saturated {
			b.Send(now, f)
		}
	})
	for _, x := range xs {
		b.Add(Position{X: x})
	}
	return b
}

func (b *bench) burst(n int, f Frame) {
	for range n {
		b.Send(0, f)
	}
}

func (b *bench) countFrom(id StationID) (n int) {
	for _, a := range b.got {
		if a.frame.From == id {
			n++
		}
	}
	return n
}

func frame(from, to StationID, size int) Frame {
	return Frame{From: from, To: to, Payload: make([]byte, size)}
}

func TestAirtime(t *testing.T) {
	for _, c := range []struct {
		mbit unit.Rate
		size int
		us   int
	}{{6, 1500, 2076}, {6, 200, 344}, {54, 1500, 252}} {
		if got := Airtime(c.mbit*unit.Mbit, c.size); got != time.Duration(c.us)*time.Microsecond {
			t.Errorf("%d bytes at %d Mb/s take %v, want %d µs", c.size, c.mbit, got, c.us)
		}
	}
}

func TestValidate(t *testing.T) {
	for _, c := range []Config{{Rate: 11 * unit.Mbit}, {Rate: 6*unit.Mbit + 1}, {Range: -1}, {Range: math.NaN()}} {
		if c.Validate() == nil {
			t.Errorf("%+v was accepted", c)
		}
	}
}

func TestIdleChannelSendsAtOnce(t *testing.T) {
	b := newBench(Config{}, 0, 100)
	b.Send(second, frame(0, 1, 200))
	b.Advance(2 * second)
	wait := b.got[0].when.Sub(second) - Airtime(basicRate, 200)
	if len(b.got) != 1 || wait < 0 || wait >= slotTime || b.Next() != unit.Never {
		t.Errorf("%d arrivals, waited %v, next event at %d", len(b.got), wait, b.Next())
	}
}

func TestSaturatedLinkMatchesTheStandardsArithmetic(t *testing.T) {
	b := newBench(Config{}, 0, 100)
	b.saturated = true
	b.burst(2, frame(0, 1, 1500))
	b.Advance(10 * second)
	want := 10e6 / (43 + 7.5*9 + 2076 + 16 + 44) // AIFS, backoff, data, SIFS, ACK
	if got := float64(len(b.got)); math.Abs(got/want-1) > 0.002 {
		t.Errorf("%v frames, want %.0f", got, want)
	}
}

func TestHiddenTerminalsCollideWhereNeighboursDefer(t *testing.T) {
	retriesPerFrame := func(xs ...float64) float64 {
		b := newBench(Config{}, xs...)
		b.saturated = true
		b.burst(50, frame(0, 1, 1500))
		b.burst(50, frame(2, 1, 1500))
		b.Advance(second / 2)
		return float64(b.Stats().Retries) / float64(len(b.got))
	}
	if near, hidden := retriesPerFrame(0, 50, 100), retriesPerFrame(0, 100, 200); near > 0.2 || hidden < 1 {
		t.Errorf("retries a frame: %.2f in earshot, %.2f hidden", near, hidden)
	}
}

func TestOnlyTheEarlierOfOverlappingFramesCanSurvive(t *testing.T) {
	b := newBench(Config{}, 0, 100, 200)
	for i := range unit.Instant(1000) {
		b.Send(i*second, frame(0, Broadcast, 1458))
		b.Send((i * second).Add(30*time.Microsecond), frame(2, Broadcast, 1458))
	}
	b.Advance(unit.Never)
	if early, late := b.countFrom(0), b.countFrom(2); early < 140 || early > 230 || late != 0 {
		t.Errorf("of 1000, %d early and %d late frames arrived; want about 185 and 0", early, late)
	}
}

func TestNAVProtectsTheAck(t *testing.T) {
	b := newBench(Config{Rate: 12 * unit.Mbit}, 0, 100, 200, 300)
	for i := range unit.Instant(200) {
		b.Send(i*second, frame(1, 0, 1000))
		b.Send((i * second).Add(100*time.Microsecond), frame(2, 3, 1000))
	}
	b.Advance(unit.Never)
	if len(b.got) != 400 || b.Stats().Retries != 0 {
		t.Errorf("%d arrivals, %+v", len(b.got), b.Stats())
	}
}

func TestLostAcksCauseRetriesButNoDuplicates(t *testing.T) {
	b := newBench(Config{}, 0, 100)
	b.SetLoss(1, 0, 1)
	b.Send(0, frame(0, 1, 100))
	b.Advance(second)
	if want := (Stats{Frames: 1, Retries: 7, Abandoned: 1}); len(b.got) != 1 || b.Stats() != want {
		t.Errorf("%d arrivals, %+v", len(b.got), b.Stats())
	}
}

func TestBroadcastReachesTheDiscAndFollowsMoves(t *testing.T) {
	b := newBench(Config{}, 0, 120, 121)
	b.Send(0, frame(0, Broadcast, 10))
	b.Advance(second)
	b.Move(2, Position{Y: 50})
	b.Send(second, frame(0, Broadcast, 10))
	b.Advance(2 * second)
	if len(b.got) != 3 || b.got[0].at != 1 || b.got[2].at != 2 {
		t.Fatalf("arrivals: %v", b.got)
	}
	if &b.got[1].frame.Payload[0] == &b.got[2].frame.Payload[0] {
		t.Error("two receivers share a payload")
	}
}

func TestQueueIsBoundedPerClassAndVoiceOvertakes(t *testing.T) {
	b := newBench(Config{}, 0, 100)
	b.burst(130, frame(0, 1, 1000))
	b.Send(0, Frame{From: 0, To: 1, Class: Voice})
	b.Advance(second)
	if len(b.got) != 101 || b.Stats().Overflowed != 30 || b.got[0].frame.Class != Voice {
		t.Errorf("%d arrivals, the first of class %d, %+v", len(b.got), b.got[0].frame.Class, b.Stats())
	}
}

func TestOldFramesExpire(t *testing.T) {
	b := newBench(Config{}, 0, 1000)
	b.burst(100, frame(0, 1, 1500))
	b.Advance(second * 55 / 100)
	if s := b.Stats(); b.Next() != unit.Never || s.Overflowed < 50 || s.Overflowed+s.Abandoned != 100 {
		t.Errorf("%+v, next event at %d", s, b.Next())
	}
}

func TestAnyLoadDrainsInOrderAndReplays(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		config := Config{
			Seed: rapid.Uint64().Draw(t, "seed"),
			Rate: rapid.SampledFrom([]unit.Rate{6, 18, 54}).Draw(t, "rate") * unit.Mbit,
		}
		xs := rapid.SliceOfN(rapid.Float64Range(0, 400), 2, 7).Draw(t, "xs")
		a, b := newBench(config, xs...), newBench(config, xs...)
		var now unit.Instant
		for serial := range uint32(150) {
			now += unit.Instant(rapid.IntRange(0, 300_000).Draw(t, "gap"))
			f := Frame{
				From:    StationID(rapid.IntRange(0, len(xs)-1).Draw(t, "from")),
				To:      StationID(rapid.IntRange(-1, len(xs)).Draw(t, "to")),
				Class:   Class(rapid.Uint8Max(3).Draw(t, "class")),
				Payload: make([]byte, rapid.IntRange(4, 1500).Draw(t, "size")),
			}
			binary.BigEndian.PutUint32(f.Payload, serial+1)
			a.Send(now, f)
			b.Advance(now - 1) // How often Advance is called must not matter.
			b.Send(now, f)
		}
		a.Advance(now + second)
		b.Advance(now + second)
		if a.Next() != unit.Never {
			t.Fatal("the medium is still busy")
		}
		if !slices.EqualFunc(a.got, b.got, func(x, y arrival) bool { return x.when == y.when && x.at == y.at }) {
			t.Fatal("one seed gave two histories")
		}
		checkOrder(t, a)
	})
}

func checkOrder(t *rapid.T, b *bench) {
	type stream struct {
		link
		Class
	}
	last := map[stream]uint32{}
	for _, a := range b.got {
		key, serial := stream{link{a.frame.From, a.at}, a.frame.Class}, binary.BigEndian.Uint32(a.frame.Payload)
		if serial <= last[key] {
			t.Fatalf("frame %d came after %d on %v", serial, last[key], key)
		}
		last[key] = serial
	}
	for _, s := range b.stations {
		for i := range s.queues {
			if n := s.queues[i].frames.len(); n > 0 {
				t.Fatalf("station %d is stuck with %d frames", s.id, n)
			}
		}
	}
}

// BenchmarkLoadedGrid runs one virtual second of 100 saturated stations.
func BenchmarkLoadedGrid(b *testing.B) {
	m := New(Config{}, func(unit.Instant, StationID, Frame) {})
	for i := range 100 {
		m.Add(Position{X: float64(i % 10 * 100), Y: float64(i / 10 * 100)})
	}
	payload := make([]byte, 500)
	var now unit.Instant
	for b.Loop() {
		for range 500 {
			now += second / 500
			m.Advance(now)
			for id := range StationID(100) {
				m.Send(now, Frame{From: id, To: id ^ 1, Payload: payload})
			}
		}
	}
}
