package tdma

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

var (
	testTiming  = slots.Timing{Slot: 500 * time.Microsecond, Slots: 80, Control: 4}
	testChannel = Channel{Rate: 6 * unit.Mbit, MTU: 1500, Guard: 300 * time.Microsecond}
)

const (
	tick        = 4 * time.Millisecond
	beaconEvery = 500 * time.Millisecond
)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A mesh runs Tables on virtual time. Its adverts are repeated, reordered and,
// by the share loss, lost.
type mesh struct {
	t      failer
	random *rand.Rand
	now    unit.Instant
	tables []*Table
	edges  []slots.Link
	loss   float64
	// offered is the bytes a frame that each busy link has to send.
	offered map[slots.Link]int
	mail    []letter
	wake    []unit.Instant
	sent    int
}

type letter struct {
	at       unit.Instant
	from, to int
	body     []byte
	unicast  bool
}

func end(i int) End { return End{Node: nodestate.ID(i + 1)} }

func newMesh(t failer, seed uint64, n int, edges ...slots.Link) *mesh {
	m := &mesh{
		t: t, random: rand.New(rand.NewPCG(seed, 0)), now: unit.Instant(time.Hour), edges: edges,
		offered: map[slots.Link]int{}, wake: make([]unit.Instant, n),
	}
	for i := range n {
		var peers []Peer
		for j := range n {
			if m.hears(i, j) {
				peers = append(peers, Peer{End: end(j), InSync: true, Usable: true})
			}
		}
		m.tables = append(m.tables, New(end(i), testTiming, testChannel, m.random))
		m.tables[i].SetPeers(peers)
	}
	return m
}

func line(t failer, n int) *mesh {
	var edges []slots.Link
	for i := range n - 1 {
		edges = append(edges, hop(i, i+1))
	}
	return newMesh(t, 1, n, edges...)
}

func hop(from, to int) slots.Link { return slots.Link{From: from, To: to} }

func (m *mesh) hears(a, b int) bool {
	return slices.Contains(m.edges, hop(a, b)) || slices.Contains(m.edges, hop(b, a))
}

// links returns both directions of every edge.
func (m *mesh) links() []slots.Link {
	all := slices.Clone(m.edges)
	for _, e := range m.edges {
		all = append(all, hop(e.To, e.From))
	}
	return all
}

func (m *mesh) sends(l slots.Link) slots.Set { return m.tables[l.From].Link(end(l.To)).Send }

// book puts a stake on both ends of a link, and returns the two bookings.
func (m *mesh) book(l slots.Link, s Stake) [2]Booking {
	pair := [2]Booking{{Peer: end(l.To), Sending: true, Stake: s, Bundle: s.Slots}, {Peer: end(l.From), Stake: s, Bundle: s.Slots}}
	for i, node := range [...]int{l.From, l.To} {
		t := m.tables[node]
		t.SetBookings(append(slices.Clone(t.bookings), pair[i]))
		m.wake[node] = 0
	}
	return pair
}

func (m *mesh) run(d time.Duration) {
	for stop := m.now.Add(d); m.now < stop; m.now = m.now.Add(tick) {
		m.mail = slices.DeleteFunc(m.mail, m.deliver)
		if time.Duration(m.now)%testTiming.Frame() == 0 {
			m.demand()
		}
		for i := range m.tables {
			if m.now >= m.wake[i] {
				m.step(i)
			}
			if (time.Duration(m.now)+time.Duration(i)*tick)%beaconEvery == 0 {
				m.broadcast(i)
			}
		}
	}
}

func (m *mesh) demand() {
	for _, l := range m.links() {
		if n := m.offered[l]; n > 0 {
			m.tables[l.From].Demand(m.now, end(l.To), Demand{Offered: n, Starved: true})
			m.wake[l.From] = 0
		}
	}
}

func (m *mesh) deliver(l letter) bool {
	if l.at > m.now {
		return false
	}
	if err := m.tables[l.to].Heard(end(l.from), l.body, l.unicast); err != nil {
		m.t.Fatalf("advert %x: %v", l.body, err)
	}
	m.wake[l.to] = 0
	return true
}

func (m *mesh) step(i int) {
	out, next := m.tables[i].Step(m.now)
	if m.wake[i] = next; next <= m.now {
		m.t.Fatalf("Step at %d asks to be called at %d", m.now, next)
	}
	for _, e := range out.Unicast {
		m.sent++
		m.post(i, int(e.Node)-1, true)
	}
	if out.Broadcast || out.Repeat {
		m.sent++
		m.broadcast(i)
	}
}

func (m *mesh) broadcast(from int) {
	for to := range m.tables {
		if m.hears(from, to) {
			m.post(from, to, false)
		}
	}
}

func (m *mesh) post(from, to int, unicast bool) {
	for range 1 + m.random.IntN(5)/4 {
		if m.random.Float64() >= m.loss {
			delay := time.Duration(m.random.Int64N(int64(testTiming.Frame())))
			m.mail = append(m.mail, letter{m.now.Add(delay), from, to, m.tables[from].Advert(), unicast})
		}
	}
}

// until runs the mesh until check has no complaint, and fails after limit.
func (m *mesh) until(limit time.Duration, check func() error) {
	m.t.Helper()
	for stop := m.now.Add(limit); check() != nil; m.run(testTiming.Frame()) {
		if m.now >= stop {
			m.t.Fatalf("after %v: %v", limit, check())
		}
	}
}
