package tdma

import (
	"fmt"
	"testing"
	"time"

	"github.com/meshd/meshd/pkg/slots"
	"pgregory.net/rapid"
)

// flood is more bytes a frame than the channel carries.
const flood = 100_000

func randomMesh(t *rapid.T) *mesh {
	n := rapid.IntRange(2, 7).Draw(t, "nodes")
	var edges []slots.Link
	for i := 1; i < n; i++ {
		for _, j := range rapid.SliceOfNDistinct(rapid.IntRange(0, i-1), 1, min(i, 2), rapid.ID).Draw(t, "hears") {
			edges = append(edges, hop(j, i))
		}
	}
	return newMesh(t, rapid.Uint64().Draw(t, "seed"), n, edges...)
}

func (m *mesh) collision() error {
	links := m.links()
	for i, a := range links {
		own := m.sends(a)
		if !testTiming.Data().Contains(own) {
			return fmt.Errorf("%v sends in %v, outside the data slots", a, own)
		}
		for _, b := range links[:i] {
			if b.From == a.To && b.To == a.From && m.onLoan(a).Union(m.onLoan(b)).Contains(own.Intersect(m.sends(b))) {
				continue // a loan moves without a handshake, for its two ends sense each other
			}
			if !own.Empty() && slots.Acknowledged.Conflict(a, b, m.hears) && own.Overlaps(m.sends(b)) {
				return fmt.Errorf("%v sends in %v and %v in %v", a, own, b, m.sends(b))
			}
		}
	}
	return nil
}

func (m *mesh) onLoan(l slots.Link) slots.Set {
	t := m.tables[l.From]
	return t.borrowed(t.peer(end(l.To)))
}

func (m *mesh) starvation() error {
	for _, l := range m.links() {
		// A loan needs no guard, so it may be too short for a lease.
		if m.offered[l] > 0 && testChannel.Bytes(m.sends(l).Len(), testTiming) == 0 && m.onLoan(l).Len() < m.tables[l.From].loanFor(m.offered[l]) {
			return fmt.Errorf("%v has only %v", l, m.sends(l))
		}
	}
	return nil
}

func (m *mesh) leftovers() error {
	for i, t := range m.tables {
		if t.Busy() || t.Quiet() != testTiming.Data() {
			return fmt.Errorf("around node %d only %v are free", i, t.Quiet())
		}
	}
	return nil
}

// staysApart checks at every tick that no two conflicting links share a slot.
func (m *mesh) staysApart(d time.Duration) {
	m.t.Helper()
	for range d / tick {
		if m.run(tick); m.collision() != nil {
			m.t.Fatalf("%v", m.collision())
		}
	}
}

func TestLeasesSettleYieldAndLapse(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := randomMesh(t)
		for _, l := range rapid.SliceOfN(rapid.SampledFrom(m.links()), 1, 8).Draw(t, "busy") {
			m.offered[l] = rapid.SampledFrom([]int{flood, 3000, 100}).Draw(t, "offered")
		}
		// Each change meets a spell of loss, which beacons must mend.
		loss := rapid.Float64Range(0, 0.7).Draw(t, "loss")
		weather := func(d time.Duration) {
			m.loss = loss
			m.run(d)
			m.loss = 0
			m.run(2 * beaconEvery)
		}
		weather(time.Second)
		m.until(5*time.Second, m.starvation)
		m.staysApart(time.Second / 2)

		start := rapid.IntRange(testTiming.Control, 60).Draw(t, "start")
		booked, window := rapid.SampledFrom(m.links()).Draw(t, "booked"), slots.Span(start, start+16)
		m.book(booked, Stake{Slots: window})
		weather(time.Second)
		m.until(5*time.Second, m.starvation)
		m.staysApart(time.Second / 2)
		if !m.sends(booked).Contains(window) {
			t.Fatalf("the booked link sends in %v", m.sends(booked))
		}

		clear(m.offered)
		for i, table := range m.tables {
			table.SetBookings(nil)
			m.wake[i] = 0
		}
		weather(idleLapse + time.Second/4)
		m.until(time.Second, m.leftovers)
		m.run(beaconEvery)
		sent := m.sent
		if m.run(beaconEvery); m.sent != sent {
			t.Fatalf("an idle mesh sent %d adverts", m.sent-sent)
		}
	})
}

// bothWays returns a link's slots with those that it lends to its other end.
func (m *mesh) bothWays(l slots.Link) slots.Set { return m.sends(l).Union(m.sends(hop(l.To, l.From))) }

func TestAnswersBorrowUntilTheyNeedALease(t *testing.T) {
	m := line(t, 2)
	out, back := hop(0, 1), hop(1, 0)
	m.offered[out] = flood
	for _, step := range []struct{ offered, least, most int }{{0, 1, 1}, {700, 3, 4}, {flood, 34, 42}, {50, 1, 1}} {
		m.offered[back] = step.offered
		m.run(12 * time.Second)
		m.staysApart(time.Second)
		if got := m.sends(back).Len(); got < step.least || got > step.most || m.bothWays(out) != testTiming.Data() {
			t.Errorf("with %d bytes a frame the way back has %v, and the way out %v", step.offered, m.sends(back), m.sends(out))
		}
		if leased := !m.tables[1].Leased().Empty(); leased != (step.offered == flood) {
			t.Errorf("with %d bytes a frame the way back leases %v", step.offered, m.tables[1].Leased())
		}
	}
}

func TestLeasesAlongAChainGatherIntoFewRuns(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newMesh(t, rapid.Uint64().Draw(t, "seed"), 4, hop(0, 1), hop(1, 2), hop(2, 3))
		for _, i := range rapid.Permutation([]int{0, 1, 2}).Draw(t, "order") {
			m.offered[hop(i, i+1)] = flood
			m.run(time.Duration(rapid.IntRange(0, 300).Draw(t, "pause")) * time.Millisecond)
		}
		m.until(8*time.Second, func() error {
			for l := range m.offered {
				if got := m.bothWays(l); got.RunCount() > 1 || got.Len() < testTiming.Data().Len()/3-2 {
					return fmt.Errorf("%v has %v", l, got)
				}
			}
			return nil
		})
	})
}

func TestConflictingLinksShareFairlyAndStayApart(t *testing.T) {
	m := line(t, 4)
	m.offered[hop(0, 1)] = flood
	m.run(2 * time.Second)
	if got := m.bothWays(hop(0, 1)); got != testTiming.Data() {
		t.Errorf("a lone link has %v", got)
	}
	m.offered[hop(1, 2)], m.offered[hop(3, 2)] = flood, flood
	m.run(3 * time.Second)
	m.staysApart(2 * time.Second)
	for l := range m.offered {
		if got, fair := m.sends(l).Len(), testTiming.Data().Len()/3; got < fair*4/5 {
			t.Errorf("%v has %d slots where %d are fair", l, got, fair)
		}
	}
}

func TestDistantLinksReuseSlots(t *testing.T) {
	m := line(t, 5)
	m.offered[hop(0, 1)], m.offered[hop(3, 4)] = flood, flood
	m.run(2 * time.Second)
	for l := range m.offered {
		if m.bothWays(l) != testTiming.Data() {
			t.Errorf("%v has %v", l, m.sends(l))
		}
	}
}

func TestLeaseShrinksWithDemand(t *testing.T) {
	const light = 1000
	m := line(t, 2)
	m.offered[hop(0, 1)] = flood
	m.run(time.Second)
	m.offered[hop(0, 1)] = light
	m.run(8 * time.Second)
	if got, need := m.sends(hop(0, 1)).Len(), testChannel.Slots(light, testTiming); got < need || got > 3*need {
		t.Errorf("%d slots for a need of %d", got, need)
	}
}

func TestLostNeighbourFreesItsSlots(t *testing.T) {
	m := line(t, 2)
	m.offered[hop(0, 1)] = flood
	m.run(time.Second)
	for i, table := range m.tables {
		table.SetPeers(nil)
		m.wake[i] = 0
	}
	m.until(testTiming.Frame(), m.leftovers)
}

func TestRunCarriesWhatItWasSizedFor(t *testing.T) {
	for bytes := 1; bytes <= testChannel.MTU-frameOverhead; bytes++ {
		n := testChannel.Slots(bytes, testTiming)
		if got := testChannel.Bytes(n, testTiming); got < bytes || testChannel.Bytes(n-1, testTiming) > bytes {
			t.Fatalf("%d bytes get %d slots, which carry %d", bytes, n, got)
		}
	}
}
