package linklayer

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// failer is what the helpers need of testing.T and rapid.T.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// start returns an endpoint in the given life of a node.
func start(node nodestate.ID, life int) *Endpoint {
	seed := [32]byte{byte(node), byte(node >> 8), byte(life), byte(life >> 8)}
	return NewEndpoint(KeyRing{{1}}, PeerID{Node: node, Port: 1}, rand.NewChaCha8(seed))
}

func emit(e *Endpoint, now unit.Instant, to nodestate.ID) []byte {
	p := e.Begin(now, nil, to, 300)
	p.Add(FirstRecordType, []byte("secret"))
	return p.Seal()
}

func deliver(e *Endpoint, now unit.Instant, frame []byte) error {
	_, err := e.Open(now, bytes.Clone(frame))
	return err
}

func expect(t failer, e *Endpoint, now unit.Instant, frame []byte, want error) {
	t.Helper()
	if err := deliver(e, now, frame); !errors.Is(err, want) {
		t.Fatalf("got %v, want %v", err, want)
	}
}

// meet takes two strangers through the handshake, and returns what a sent.
func meet(t failer, a, b *Endpoint, now unit.Instant) (hello, proof []byte) {
	t.Helper()
	hello = emit(a, now, 0)
	expect(t, b, now, hello, ErrUnverified)
	expect(t, a, now, emit(b, now, 0), ErrUnverified)
	proof = emit(a, now, 0)
	expect(t, b, now, proof, nil)
	expect(t, a, now, emit(b, now, 0), nil)
	return hello, proof
}

func pair(t failer) (a, b *Endpoint) {
	t.Helper()
	a, b = start(1, 0), start(2, 0)
	meet(t, a, b, 0)
	return a, b
}

func TestFramesAreAcceptedOnceInAnyOrder(t *testing.T) {
	a, b := pair(t)
	first, second := emit(a, 0, 2), emit(a, 0, 0)
	if len(first) != minFrameSize || bytes.Contains(first, []byte("secret")) {
		t.Errorf("not padded and encrypted: %q", first)
	}
	opened, err := b.Open(0, bytes.Clone(second))
	if err != nil || opened.From != a.own.id || !opened.Broadcast || string(opened.Records) != "\x08\x06secret" {
		t.Errorf("got %+v, %v", opened, err)
	}
	expect(t, b, 0, first, nil)
	expect(t, b, 0, first, ErrReplay)
	expect(t, b, 0, second, ErrReplay)
}

func TestEveryBitIsAuthenticated(t *testing.T) {
	a, b := pair(t)
	for _, frame := range [][]byte{emit(a, 0, 2), emit(a, 0, 0)} {
		for bit := range 8 * len(frame) {
			altered := bytes.Clone(frame)
			altered[bit/8] ^= 1 << (bit % 8)
			if deliver(b, 0, altered) == nil || deliver(b, 0, frame[:bit/8]) == nil {
				t.Fatalf("accepted a frame altered or cut at bit %d", bit)
			}
		}
		expect(t, b, 0, frame, nil)
	}
	if len(b.handshake.candidates) != 0 {
		t.Error("altered frames left state")
	}
}

func TestRefusalsGiveTheirReason(t *testing.T) {
	a, b := pair(t)
	outsider := NewEndpoint(KeyRing{{2}}, PeerID{Node: 9}, rand.NewChaCha8([32]byte{}))
	stranger := start(3, 0)
	expect(t, b, 0, []byte("some other protocol"), ErrForeign)
	expect(t, b, 0, []byte("mh\x02"), ErrVersion)
	expect(t, b, 0, emit(a, 0, 2)[:40], ErrMalformed)
	expect(t, b, 0, emit(outsider, 0, 0), ErrForged)
	expect(t, b, 0, emit(a, 0, 3), ErrForged)
	expect(t, b, 0, emit(b, 0, 0), ErrOwn)
	expect(t, b, 0, emit(stranger, 0, 2), ErrUnknownSender)
	if b.HandshakeDue(0) || len(b.handshake.candidates) != 0 {
		t.Error("refused frames left state")
	}
	expect(t, b, 0, emit(stranger, 0, 0), ErrUnverified)
	expect(t, b, 0, emit(stranger, 0, 2), ErrUnverified)
}

func TestASpentCounterStartsANewSession(t *testing.T) {
	a, b := pair(t)
	a.counter = counterLimit - 1
	expect(t, b, 0, emit(a, 0, 0), nil)
	expect(t, b, 0, emit(a, 0, 0), ErrUnverified)
	expect(t, a, 0, emit(b, 0, 0), nil)
	expect(t, b, 0, emit(a, 0, 0), nil)
}

func TestTheDataPathDoesNotAllocate(t *testing.T) {
	a, b := pair(t)
	var u Unpacker
	buf, large, received := make([]byte, 1500), make([]byte, 4000), 0
	n := testing.AllocsPerRun(50, func() {
		for _, to := range [...]nodestate.ID{0, 2} {
			var progress Progress
			for done := false; !done; {
				var head [4]byte
				p := a.Begin(0, buf, to, len(buf))
				p.Add(8, head[:], large[:20])
				done = p.AddPart(9, large, &progress)
				opened, _ := b.Open(0, p.Seal())
				_ = u.Records(0, opened.Records, func(t RecordType, _ []byte) { received += int(t - 8) })
			}
		}
	})
	if n != 0 || received != 2*51 {
		t.Errorf("%v allocations, %d records", n, received)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(emit(start(1, 0), 0, 0))
	f.Add(emit(start(1, 0), 0, 2))
	f.Fuzz(func(t *testing.T, frame []byte) {
		if deliver(start(2, 0), 0, frame) == nil {
			t.Fatal("accepted a frame without a handshake")
		}
	})
}
