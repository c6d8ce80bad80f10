package scr

import (
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
)

var (
	timing   = slots.Timing{Slot: 500 * time.Microsecond, Slots: 80, Control: 4}
	schedule = NewSchedule(timing)
)

// chain is stations in a line, each of which decodes every frame of the next.
type chain []*Station

func newChain(length int, seed uint64) (c chain) {
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range length {
		c = append(c, NewStation(nodestate.ID(i+1), &schedule.Plan, 1, random))
	}
	return c
}

func (c chain) round(number int64, wants []Want) {
	for i, s := range c {
		s.Begin(number, wants[i])
	}
	for slot := range schedule.LastSlot() + 1 {
		for i, s := range c {
			sig, ok := s.Speak(slot)
			var buf [MaxSignalSize]byte
			sig, _ = ParseSignal(sig.Append(buf[:0]))
			for _, j := range [...]int{i - 1, i + 1} {
				if ok && j >= 0 && j < len(c) {
					c[j].Hear(s.self, sig)
				}
			}
		}
	}
}

func TestNoWinnerSendsBesideAnotherLinksReceiver(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := newChain(8, rapid.Uint64().Draw(t, "seed"))
		wants := make([]Want, len(c))
		for i := 1; i < len(c)-1; i++ {
			to := i + rapid.SampledFrom([]int{0, 2}).Draw(t, "way")
			wants[i] = Want{Priority: Priority(rapid.IntRange(0, int(Highest)).Draw(t, "priority")), To: nodestate.ID(to)}
		}
		for number := range int64(10) {
			c.round(number, wants)
			for _, s := range c {
				for _, other := range c {
					a, b := s.Outcome(), other.Outcome()
					if apart := int(s.self) - int(b.Peer); s != other && a.Role == Sends && b.Role == Sends && apart*apart <= 1 {
						t.Fatalf("%v has %+v, and %v has %+v", s.self, a, other.self, b)
					}
				}
			}
		}
	})
}

func TestARoundAllocatesNothingAndHasAWinner(t *testing.T) {
	c, wants := newChain(3, 1), []Want{{Priority: Normal, To: 2}, {}, {Priority: High, To: 2}}
	if n := testing.AllocsPerRun(20, func() { c.round(0, wants) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
	if o := c[2].Outcome(); o.Role != Sends {
		t.Errorf("the higher priority has %+v", o)
	}
}

func TestRoundsFollowEachOther(t *testing.T) {
	for number := int64(1); number < 6; number++ {
		if at := schedule.Opens(number); schedule.Current(at) != number || schedule.Current(at-1) != number-1 {
			t.Errorf("round %d does not open at %v", number, at)
		}
	}
}

func TestAProtestStopsASenderThatMissedTheHandshake(t *testing.T) {
	// The two links signal apart, as if each had missed all the other's frames.
	c := newChain(4, 1)
	c[:2].round(0, []Want{{Priority: Normal, To: 2}, {}})
	c[2:].round(0, []Want{{Priority: High, To: 4}, {}})
	if c[0].Outcome().Role != Sends || c[2].Outcome().Role != Sends {
		t.Fatal("the links have not both won")
	}
	c[0].Hear(2, c[1].Protest())
	c[2].Hear(2, c[1].Protest())
	if own, rival := c[0].Outcome(), c[2].Outcome(); own.Role != Sends || rival.Role != Defers {
		t.Errorf("the sender has %+v, and its rival %+v", own, rival)
	}
}

func TestABroadcastOpensTheRoundToAllUnlessALinkHasWonIt(t *testing.T) {
	c := newChain(3, 1)
	c.round(0, []Want{{Priority: Broadcast}, {Priority: Highest, To: 3}, {}})
	if !c[0].Common() || !c[1].Common() || c[1].Outcome().Role != Defers {
		t.Error("a broadcast has not opened the round")
	}
	c.round(1, []Want{{Priority: Broadcast}, {Priority: Reserving, To: 3}, {}})
	if c[0].Common() || c[1].Common() || c[2].Common() {
		t.Error("a stream's round is open to all")
	}
}

func TestAVacancyHoldsOnlyInItsRoundAndWithinTheFrame(t *testing.T) {
	sent := Vacancy{Seconded, 7, slots.Run{Start: 20, End: 31}}
	sig, err := ParseSignal(sent.Signal(300).Append(nil))
	if got, ok := sig.Vacancy(300); err != nil || !ok || got != sent {
		t.Errorf("got %+v, %v, %v", got, ok, err)
	}
	if _, ok := sig.Vacancy(301); ok {
		t.Error("it holds in the next round")
	}
	for _, bad := range []slots.Run{{Start: 9, End: 3}, {Start: 3, End: 250}} {
		if _, ok := (Vacancy{Released, 7, bad}).Signal(0).Vacancy(0); ok {
			t.Errorf("%+v is accepted", bad)
		}
	}
}
