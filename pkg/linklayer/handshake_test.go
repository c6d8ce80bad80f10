package linklayer

import (
	"math/rand/v2"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	tenth  = unit.Instant(100 * time.Millisecond)
	second = unit.Instant(time.Second)
)

func TestNothingUpToTheProofIsAccepted(t *testing.T) {
	a, b := start(1, 0), start(2, 0)
	early := emit(a, 0, 2)
	hello, proof := meet(t, a, b, 0)
	for _, frame := range [][]byte{early, hello, proof} {
		expect(t, b, 0, frame, ErrReplay)
	}
	if a.HandshakeDue(second) || b.HandshakeDue(second) {
		t.Error("the handshake goes on")
	}
}

func TestAForgottenPeerIsVerifiedAgain(t *testing.T) {
	a, b := start(1, 0), start(2, 0)
	_, proof := meet(t, a, b, 0)
	b.Forget(a.own.id)
	expect(t, b, 0, proof, ErrUnverified)
	expect(t, a, 0, emit(b, 0, 0), nil)
	if !a.HandshakeDue(0) {
		t.Error("no response is due")
	}
	expect(t, b, 0, emit(a, 0, 0), nil)
}

func TestAHeldBackResponseIsWorthless(t *testing.T) {
	old, b := start(1, 0), start(2, 0)
	expect(t, b, 0, emit(old, 0, 0), ErrUnverified)
	expect(t, old, 0, emit(b, 0, 0), ErrUnverified)
	held := emit(old, 0, 0)
	now := unit.Instant(tokenLifetime + 1)
	expect(t, b, now, held, ErrUnverified)

	expect(t, old, now, emit(b, now, 0), ErrUnverified) // its own token has lapsed too
	held = emit(old, now, 0)
	a := start(1, 1)
	meet(t, a, b, now)
	expect(t, b, now, held, ErrUnverified)
	expect(t, b, now, emit(a, now, 2), nil)
}

func TestRecordingsEarnFewRepliesAndExpire(t *testing.T) {
	old, b := start(1, 0), start(2, 0)
	expect(t, old, 0, emit(b, 0, 0), ErrUnverified)
	var recording [][]byte // each challenges b
	for range 600 {
		_ = deliver(old, 0, emit(b, 0, 0))
		recording = append(recording, emit(old, 0, 0))
	}
	a := start(1, 1)
	meet(t, a, b, 0)
	replies, now := 0, unit.Instant(0)
	for _, frame := range recording {
		now += tenth
		b.Expire(now)
		expect(t, b, now, frame, ErrUnverified)
		if b.HandshakeDue(now) {
			replies++
			expect(t, a, now, emit(b, now, 0), nil)
		}
		expect(t, b, now, emit(a, now, 2), nil)
	}
	if replies == 0 || replies > 2*maxPrompts || a.HandshakeDue(now) {
		t.Errorf("%d replies; the live peer is asked for one: %v", replies, a.HandshakeDue(now))
	}
	if b.Expire(now.Add(peerLifetime + 1)); len(b.peers)+len(b.handshake.candidates) != 0 {
		t.Error("state outlived the silence")
	}
}

func TestTablesAreBounded(t *testing.T) {
	b := start(1000, 0)
	for life := range maxCandidates {
		expect(t, b, 0, emit(start(1, life), 0, 0), ErrUnverified)
	}
	expect(t, b, 0, emit(start(2, 0), 0, 0), ErrTooManyPeers)
	if p := b.Begin(0, nil, 0, 1500); p.Empty() || p.Len() > BroadcastOverhead+maxHandshakeBytes {
		t.Errorf("%d bytes of handshake", p.Len())
	}
	expect(t, b, unit.Instant(candidateTenure), emit(start(2, 0), 0, 0), ErrUnverified)

	b = start(1000, 0)
	for node := range nodestate.ID(maxPeers) {
		meet(t, start(node+1, 0), b, 0)
	}
	expect(t, b, 0, emit(start(999, 0), 0, 0), ErrTooManyPeers)
	meet(t, start(1, 1), b, 0) // a known port may still start a new session
}

// Nodes send a hello a second and whatever the handshake asks for, through loss,
// restarts, amnesia and replays, and then for a while in peace.
func TestACrowdConvergesAndAcceptsNothingTwice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		loss := rapid.SampledFrom([]float64{0, 0.5, 0.95}).Draw(t, "loss")
		nodes := make([]*Endpoint, rapid.IntRange(2, 12).Draw(t, "nodes"))
		for i := range nodes {
			nodes[i] = start(nodestate.ID(i+1), 0)
		}
		var (
			now      unit.Instant
			frames   [][]byte
			accepted = map[[2]int]bool{} // by receiver and frame
		)
		air := func(frame int) {
			for i, e := range nodes {
				if random.Float64() >= loss && deliver(e, now, frames[frame]) == nil {
					if accepted[[2]int{i, frame}] {
						t.Fatalf("node %d accepted frame %d twice", i+1, frame)
					}
					accepted[[2]int{i, frame}] = true
				}
			}
		}
		for step := range 150 {
			now += tenth
			for _, e := range nodes {
				if step%10 == 0 || e.HandshakeDue(now) {
					frames = append(frames, emit(e, now, 0))
					air(len(frames) - 1)
				}
			}
			switch i := random.IntN(len(nodes)); {
			case step >= 80:
				loss = 0
			case random.IntN(20) == 0:
				nodes[i] = start(nodestate.ID(i+1), step+1)
			case random.IntN(10) == 0:
				nodes[i].Forget(nodes[random.IntN(len(nodes))].own.id)
			}
			air(random.IntN(len(frames)))
		}
		for _, a := range nodes {
			for _, b := range nodes {
				if a != b {
					expect(t, b, now, emit(a, now, b.own.id.Node), nil)
				}
			}
		}
	})
}
