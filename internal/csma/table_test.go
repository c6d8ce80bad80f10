package csma

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
	"pgregory.net/rapid"
)

type failer interface {
	Fatalf(format string, args ...any)
}

// A mesh runs Tables on virtual time, and loses no advert.
type mesh struct {
	t      failer
	now    unit.Instant
	tables []*Table
	// senders have best effort to send.
	senders []int
	sent    int
}

func end(i int) End { return End{Node: nodestate.ID(i + 1)} }

func newMesh(t failer, n int, hears func(a, b int) bool) *mesh {
	m := &mesh{t: t}
	for i := range n {
		var ends []End
		for j := range n {
			if i != j && hears(i, j) {
				ends = append(ends, end(j))
			}
		}
		m.tables = append(m.tables, New(end(i)))
		m.tables[i].SetPeers(ends)
	}
	m.run(time.Second)
	return m
}

func inLine(a, b int) bool { return a-b == 1 || b-a == 1 }

func (m *mesh) load(a, b int, priority uint8, share Share) {
	m.tables[a].SetLoads(append(slices.Clone(m.tables[a].loads), Load{end(b), priority, share}))
	m.tables[b].SetLoads(append(slices.Clone(m.tables[b].loads), Load{end(a), priority, share}))
}

func (m *mesh) run(d time.Duration) {
	for stop := m.now.Add(d); m.now < stop; m.now = m.now.Add(10 * time.Millisecond) {
		for _, i := range m.senders {
			m.tables[i].Sending(m.now)
		}
		for _, t := range m.tables {
			_, send, next := t.Step(m.now)
			if next <= m.now {
				m.t.Fatalf("Step at %d asks to be called at %d", m.now, next)
			}
			if send {
				m.spread(t)
			}
		}
	}
}

func (m *mesh) spread(from *Table) {
	m.sent++
	for _, t := range m.tables {
		if err := t.Heard(from.self, from.Advert()); err != nil {
			m.t.Fatalf("advert %x: %v", from.Advert(), err)
		}
	}
}

func TestNearCountsEachLinkInEarshotOnce(t *testing.T) {
	const n = 6
	rapid.Check(t, func(t *rapid.T) {
		edges := rapid.SliceOfN(rapid.Bool(), n*n, n*n).Draw(t, "edges")
		hears := func(a, b int) bool { return a == b || edges[min(a, b)*n+max(a, b)] }
		m := newMesh(t, n, hears)
		var want [n]Share
		for a := range n {
			for b := range a {
				if !hears(a, b) {
					continue
				}
				priority, share := rapid.Uint8Max(2).Draw(t, "priority"), Share(rapid.IntRange(1, 500).Draw(t, "share"))
				m.load(a, b, priority, share)
				for i := range n {
					if priority >= 1 && (hears(i, a) || hears(i, b)) {
						want[i] += share
					}
				}
			}
		}
		m.run(time.Second)
		for i, table := range m.tables {
			if got := table.Near(1); got != want[i] {
				t.Fatalf("node %d counts %d, want %d", i, got, want[i])
			}
		}
	})
}

func TestLinkCountsOnceEitherEndIsHeard(t *testing.T) {
	for speaker := range 2 {
		m := newMesh(t, 3, func(int, int) bool { return true })
		m.load(0, 1, 0, 1000)
		m.tables[speaker].Step(m.now)
		if m.spread(m.tables[speaker]); m.tables[2].Near(0) != 1000 {
			t.Errorf("with only node %d heard, the link counts %d", speaker, m.tables[2].Near(0))
		}
	}
}

func TestBestEffortGetsWhatFlowsLeave(t *testing.T) {
	const share = Ceiling / 2
	m := newMesh(t, 6, inLine)
	m.senders = []int{1, 2, 3}
	m.load(0, 1, 0, share)
	m.run(time.Second)
	var sum Share
	for _, i := range m.senders {
		if sum += m.tables[i].Allowance(); m.tables[i].Allowance() == 0 {
			t.Errorf("node %d is not held back", i)
		}
	}
	if far := m.tables[4].Allowance(); share+sum > Ceiling || sum < (Ceiling-share)/2 || far != 0 {
		t.Errorf("beside %d of flows, senders get %d, and a distant node %d", share, sum, far)
	}

	crowded, sent := m.tables[2].Allowance(), m.sent
	if m.run(time.Second); m.sent != sent {
		t.Errorf("%d adverts went with nothing new", m.sent-sent)
	}
	m.senders = []int{2}
	if m.run(2 * sendingLasts); m.tables[2].Allowance() <= crowded {
		t.Errorf("a lone sender gets %d, and one of three got %d", m.tables[2].Allowance(), crowded)
	}
	m.load(1, 2, 0, Whole)
	if m.run(time.Second); m.tables[2].Allowance() <= 0 {
		t.Error("flows over the ceiling leave best effort unchecked or dead")
	}
}

func TestLoadsGoWithTheirNeighbour(t *testing.T) {
	m := newMesh(t, 3, inLine)
	m.load(0, 1, 0, 1000)
	m.run(time.Second)
	table := m.tables[2]
	table.SetPeers(nil)
	if m.run(time.Second); table.Near(0) != 0 || table.Allowance() != 0 || table.Hears(end(1)) {
		t.Errorf("it still counts %d and allows %d", table.Near(0), table.Allowance())
	}
}

func TestOnlyNewerWholeAdvertsCount(t *testing.T) {
	speaker, listener := New(end(0)), New(end(1))
	listener.SetPeers([]End{end(0)})
	speaker.own.version = math.MaxUint16 - 1
	speaker.Step(0)
	old := speaker.Advert()
	speaker.SetLoads([]Load{{end(2), 0, 1000}})
	speaker.Step(1)
	newer := speaker.Advert()
	for _, c := range []struct {
		name    string
		body    []byte
		refused bool
		want    Share
	}{
		{"the first", old, false, 0},
		{"cut short", newer[:len(newer)-1], true, 0},
		{"past the wrap, with an unknown field", wire.AppendTLV(slices.Clone(newer), 200, []byte{1}), false, 1000},
		{"overtaken", old, false, 1000},
	} {
		if err := listener.Heard(end(0), c.body); (err != nil) != c.refused || listener.Near(0) != c.want {
			t.Errorf("%s: error %v, load %d", c.name, err, listener.Near(0))
		}
	}
}

func TestArbitraryAdvertsKeepSharesInRange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		m := newMesh(t, 3, inLine)
		body := []byte{1, 0}
		for range rapid.IntRange(0, 5).Draw(t, "fields") {
			body = wire.AppendTLV(body, rapid.Uint8Max(tlvLoad+1).Draw(t, "type"), rapid.SliceOfN(rapid.Byte(), 2, 10).Draw(t, "value"))
		}
		err := m.tables[1].Heard(end(0), body)
		m.run(time.Second)
		for _, table := range m.tables {
			if a := table.Allowance(); a < 0 || a > Ceiling || err != nil && a != 0 {
				t.Fatalf("an allowance of %d after error %v", a, err)
			}
		}
	})
}

func TestCrowdingCountsHiddenLinksTwiceAndSparesNeighbours(t *testing.T) {
	m := newMesh(t, 6, inLine)
	m.load(0, 1, 0, 4000)
	m.load(2, 3, 0, 500)
	m.run(time.Second)
	for node, want := range []Share{4500, 5000, 8500, 4500, 1000, 0} {
		if got := m.tables[node].Crowding(0); got != want {
			t.Errorf("node %d: %d, want %d", node, got, want)
		}
		if got := m.tables[node].Crowding(1); got != 0 {
			t.Errorf("node %d: a higher priority finds %d taken", node, got)
		}
	}
}

func TestTableAfterAnOutageReplacesTheLastOne(t *testing.T) {
	before, after, listener := New(end(0)), New(end(0)), New(end(1))
	listener.SetPeers([]End{end(0)})
	before.SetLoads([]Load{{end(2), 0, 1000}})
	before.Step(0)
	after.Succeed(before)
	after.Step(1)
	for _, speaker := range []*Table{before, after} {
		if err := listener.Heard(end(0), speaker.Advert()); err != nil || listener.Near(0) != speaker.Near(0) {
			t.Errorf("error %v, load %d, want %d", err, listener.Near(0), speaker.Near(0))
		}
	}
}
