package nodestate

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/unit"
)

// A line is nodes 1 to n, each linked to the next, with no loss or delay.
type line struct {
	t     *testing.T
	now   unit.Instant
	nodes []*Diffuser // by ID; the first is nil
	// sent counts each node's messages.
	sent []int
}

func newLine(t *testing.T, n ID) *line {
	l := &line{t: t, nodes: make([]*Diffuser, n+1), sent: make([]int, n+1)}
	for id := ID(1); id <= n; id++ {
		own := State{ID: id}
		for _, peer := range []ID{id - 1, id + 1} {
			if peer >= 1 && peer <= n {
				own.Links = append(own.Links, Link{Peer: peer, Kind: Radio, Rate: unit.Mbit, Delivery: 1})
			}
		}
		var err error
		l.nodes[id], err = NewDiffuser(0, own, rand.New(rand.NewPCG(uint64(id), 0)))
		l.must(err)
	}
	l.run(time.Minute)
	clear(l.sent)
	return l
}

func (l *line) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l *line) run(d time.Duration) {
	for end := l.now.Add(d); l.now < end; l.now = l.now.Add(5 * time.Millisecond) {
		for _, n := range l.nodes[1:] {
			if n.table.Changed() {
				n.table.Survey(l.now)
			}
			out, _ := n.Step(l.now)
			for _, m := range out {
				l.sent[n.table.self]++
				l.must(l.nodes[m.To.Node].Receive(l.now, Neighbor{Node: n.table.self}, m.Body))
			}
		}
	}
}

// queue has node 1 tell a queue size.
func (l *line) queue(tell func(*Diffuser, unit.Instant, State) error, size int) {
	own := *l.nodes[1].own
	own.Queue = size
	l.must(tell(l.nodes[1], l.now, own))
}

func (l *line) queueSeenBy(id ID) int { return l.nodes[id].table.State(1).Queue }

func (l *line) amendOften() {
	for size := 1; size <= 120; size++ {
		l.queue((*Diffuser).Amend, size)
		l.run(500 * time.Millisecond)
	}
}

func TestAmendmentsSlowWithDistanceButArrive(t *testing.T) {
	l := newLine(t, 8)
	digest := l.nodes[8].table.Digest()
	l.amendOften()
	t.Logf("messages of each node: %v", l.sent[1:])
	if l.sent[1] != 120 || l.sent[2] > 31 || l.sent[4] > 11 || l.sent[7] > 6 || l.sent[7] == 0 {
		t.Error("the rate does not fall with distance")
	}
	if l.run(time.Minute); l.queueSeenBy(8) != 120 || l.nodes[8].table.Digest() != digest {
		t.Errorf("the far end has the queue %d, or a new digest", l.queueSeenBy(8))
	}
}

func TestAnnouncementOvertakesHeldAmendments(t *testing.T) {
	l := newLine(t, 8)
	l.amendOften()
	l.queue((*Diffuser).Announce, 500)
	l.queue((*Diffuser).Amend, 501)
	if l.run(200 * time.Millisecond); l.queueSeenBy(8) != 501 {
		t.Errorf("the far end has the queue %d", l.queueSeenBy(8))
	}
}

func TestLoopReleasesHeldAmendments(t *testing.T) {
	l := newLine(t, 4)
	l.amendOften()
	if l.queueSeenBy(3) == 120 {
		t.Fatal("nothing is held")
	}
	l.nodes[2].LoopSeen(l.now, Neighbor{})
	l.run(20 * time.Millisecond)
	l.nodes[4].LoopSeen(l.now, Neighbor{Node: 3})
	if l.run(50 * time.Millisecond); l.queueSeenBy(4) != 120 {
		t.Errorf("the far end has the queue %d", l.queueSeenBy(4))
	}
}

func TestSpareRoomCarriesHeldStates(t *testing.T) {
	for _, to := range []Neighbor{{}, {Node: 3}} {
		l := newLine(t, 3)
		if body := l.nodes[2].Fill(l.now, to, 1000); body != nil {
			t.Errorf("an idle node filled %d bytes", len(body))
		}
		l.amendOften()
		var body []byte
		for room := 0; body == nil && room < 100; room++ {
			if body = l.nodes[2].Fill(l.now, to, room); len(body) > room {
				t.Fatalf("%d bytes in room for %d", len(body), room)
			}
		}
		l.must(l.nodes[3].Receive(l.now, Neighbor{Node: 2}, body))
		if l.queueSeenBy(3) != 120 || l.nodes[2].Fill(l.now, to, 1000) != nil {
			t.Errorf("the state did not go exactly once; the queue is %d", l.queueSeenBy(3))
		}
		before := l.sent[2]
		if l.run(time.Minute); l.sent[2] != before {
			t.Error("the state went in a message of its own too")
		}
	}
}

func stateMessage(id ID, body []byte) []byte {
	return wire.AppendTLV(nil, typeState, record{id: id, version: version{major: 99}, body: body}.append(nil, 0))
}

func TestUnknownFieldsArePassedOn(t *testing.T) {
	l := newLine(t, 4)
	body := wire.AppendTLV(appendBody(nil, l.nodes[1].own), 200, []byte("from a later version"))
	message := append(wire.AppendTLV(nil, 201, []byte("skipped")), stateMessage(1, body)...)
	l.must(l.nodes[2].Receive(l.now, Neighbor{Node: 1}, message))
	if l.run(time.Second); !bytes.Equal(l.nodes[4].table.entries[1].body, body) {
		t.Errorf("the far end has %q", l.nodes[4].table.entries[1].body)
	}
}

func TestImpossibleStateIsDroppedAndTheRestKept(t *testing.T) {
	l := newLine(t, 3)
	bad := State{Readings: Readings{Fix: &Fix{Velocity: Vector{East: 1e6}}}}
	message := append(stateMessage(1, appendBody(nil, &bad)), stateMessage(9, nil)...)
	if err := l.nodes[2].Receive(l.now, Neighbor{Node: 1}, message); !errors.Is(err, ErrImpossible) {
		t.Errorf("got %v", err)
	}
	if l.run(time.Second); l.nodes[3].table.State(1).Fix != nil || l.nodes[3].table.State(9) == nil {
		t.Error("the bad state spread, or the good one did not")
	}
}

func TestMalformedMessagesLeaveTheNeighbourReachable(t *testing.T) {
	l := newLine(t, 2)
	rapid.Check(t, func(t *rapid.T) {
		message := wire.AppendTLV(nil, rapid.Uint8Range(typeSummary, typeWant).Draw(t, "type"), rapid.SliceOf(rapid.Byte()).Draw(t, "value"))
		if err := l.nodes[2].Receive(l.now, Neighbor{Node: 1}, message); err != nil && !errors.Is(err, wire.ErrMalformed) {
			t.Fatalf("got %v", err)
		}
		l.run(50 * time.Millisecond)
		if _, ok := l.nodes[2].table.Hops(1); !ok {
			t.Fatal("the neighbour is lost")
		}
	})
}

func TestPassingNodeChangesNoStateButItsOwn(t *testing.T) {
	l := newLine(t, 2)
	place := func(id ID, x float64, linked bool) {
		at := site(x, 0, Vector{}, 3)
		own := State{Readings: Readings{Fix: &at.Fix, Propagation: at.Radio, Inference: &Inference{Rate: unit.Mbit}}}
		if linked {
			own.Links = []Link{{Peer: 3 - id, Kind: Radio, Rate: unit.Mbit, Delivery: 1}}
		}
		l.must(l.nodes[id].Announce(l.now, own))
		l.run(time.Second)
	}
	place(2, 50, true)
	place(1, 0, true)
	still := l.nodes[1].table.entries[1]
	if before := still.version; len(still.sent.Links) != 0 || !l.nodes[2].table.linked(1, 2) {
		t.Fatalf("node 1 lists %v, or is not linked", still.sent.Links)
	} else if place(2, 130, true); !l.nodes[1].table.linked(1, 2) || still.version != before {
		t.Error("a link beyond the predicted range was lost, or made both ends speak")
	}
}
