package tdma

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"pgregory.net/rapid"
)

func randomStake(t *rapid.T, rank uint32) Stake {
	start := rapid.IntRange(10, 16).Draw(t, "start")
	return Stake{
		Slots: slots.Span(start, start+4), Room: slots.Span(start+4, start+4+rapid.IntRange(0, 3).Draw(t, "room")),
		Priority: rapid.Uint8Max(1).Draw(t, "priority"), Held: rapid.Bool().Draw(t, "held"), Rank: rank,
	}
}

// standing returns the worse of what the two ends of a link say.
func (m *mesh) standing(l slots.Link, pair [2]Booking) Standing {
	return max(m.tables[l.From].Standing(pair[0]), m.tables[l.To].Standing(pair[1]))
}

func TestExactlyOneOfTwoRivalsGivesWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := randomMesh(t)
		links := rapid.SliceOfNDistinct(rapid.SampledFrom(m.links()), 2, 2, rapid.ID).Draw(t, "links")
		a, b := randomStake(t, 1), randomStake(t, 2)
		pairA, pairB := m.book(links[0], a), m.book(links[1], b)
		m.run(time.Second)
		sa, sb := m.standing(links[0], pairA), m.standing(links[1], pairB)
		losesA, losesB := sa > Pending, sb > Pending
		conflict := slots.Acknowledged.Conflict(links[0], links[1], m.hears)
		switch direct := a.Slots.Overlaps(b.Slots); {
		case !conflict && (sa != Clear || sb != Clear):
			t.Fatalf("links that do not conflict stand %d and %d", sa, sb)
		case losesA && losesB, conflict && direct && !losesA && !losesB:
			t.Fatalf("the rivals stand %d and %d", sa, sb)
		case losesA && a.Priority > b.Priority, losesB && b.Priority > a.Priority:
			t.Fatalf("the higher priority loses: %d and %d", sa, sb)
		case a.Priority == b.Priority && (losesA && !a.Held && b.Held || losesB && !b.Held && a.Held):
			t.Fatalf("a reservation loses to a hold of its own priority: %d and %d", sa, sb)
		}
	})
}

func TestRacingHoldsAreNeverBothClear(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := line(t, 4)
		m.random, m.loss = rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0)), rapid.Float64Range(0, 0.6).Draw(t, "loss")
		a, b := hop(0, 1), hop(3, 2)
		pairA := m.book(a, Stake{Slots: slots.Span(10, 14), Held: true, Rank: 2})
		clearA := false
		for range rapid.IntRange(0, 40).Draw(t, "head start") {
			m.run(tick)
			clearA = clearA || m.standing(a, pairA) == Clear
		}
		pairB := m.book(b, Stake{Slots: slots.Span(12, 16), Held: true, Rank: rapid.SampledFrom([]uint32{1, 3}).Draw(t, "rank")})
		clearB := false
		for range time.Second / tick {
			m.run(tick)
			clearA, clearB = clearA || m.standing(a, pairA) == Clear, clearB || m.standing(b, pairB) == Clear
		}
		if clearA && clearB {
			t.Fatal("each hold was clear at some time")
		}
	})
}

func TestHoldIsPendingUntilEveryNeighbourAnswers(t *testing.T) {
	m := line(t, 3)
	m.loss = 1
	pair := m.book(hop(0, 1), Stake{Slots: slots.Span(10, 14), Held: true})
	m.run(time.Second)
	if s, silent := m.standing(hop(0, 1), pair), m.tables[1].Unanswering(); s != Pending || !slices.Equal(silent, []End{end(0), end(2)}) {
		t.Errorf("unheard, it stands %d and waits for %v", s, silent)
	}
	m.loss = 0
	m.run(time.Second)
	if s, silent := m.standing(hop(0, 1), pair), m.tables[1].Unanswering(); s != Clear || silent != nil || !m.sends(hop(0, 1)).Empty() {
		t.Errorf("heard, it stands %d, waits for %v and sends in %v", s, silent, m.sends(hop(0, 1)))
	}
}

func TestSurroundingsDependOnPriority(t *testing.T) {
	m := line(t, 4)
	window := slots.Span(10, 14)
	m.book(hop(0, 1), Stake{Slots: window, Priority: 1})
	m.run(time.Second)
	for _, c := range []struct {
		node     int
		priority uint8
		want     Surroundings
	}{{2, 1, Surroundings{Firm: window}}, {2, 2, Surroundings{Soft: window}}, {3, 1, Surroundings{}}} {
		if got := m.tables[c.node].Surroundings(c.priority); got != c.want {
			t.Errorf("node %d, priority %d: %+v, want %+v", c.node, c.priority, got, c.want)
		}
	}
}
