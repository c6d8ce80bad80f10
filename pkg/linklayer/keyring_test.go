package linklayer

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

var oldKey, newKey = Key{1}, Key{2}

// pairWith returns verified peers that do or do not have AES.
func pairWith(t failer, aesA, aesB bool) (a, b *Endpoint) {
	t.Helper()
	a, b = start(1, 0), start(2, 0)
	a.aes, b.aes = aesA, aesB
	meet(t, a, b, 0)
	return a, b
}

func TestAESIsUsedOnlyBetweenNodesThatHaveIt(t *testing.T) {
	for _, has := range [][2]bool{{false, false}, {false, true}, {true, false}, {true, true}} {
		a, b := pairWith(t, has[0], has[1])
		unicast, broadcast := emit(a, 0, 2), emit(a, 0, 0)
		if used := unicast[3]&flagAES != 0; used != (has[0] && has[1]) || broadcast[3]&flagAES != 0 {
			t.Errorf("with AES at %v: flags %03b and %03b", has, unicast[3], broadcast[3])
		}
		expect(t, b, 0, unicast, nil)
		expect(t, b, 0, broadcast, nil)
		expect(t, a, 0, emit(b, 0, 1), nil)
	}
}

func TestAESKeysChangeWithoutLoss(t *testing.T) {
	a, b := pairWith(t, true, true)
	for epoch := range uint64(2 * keptEpochs) {
		a.counter = (epoch+1)<<epochBits - 1
		last, first := emit(a, 0, 2), emit(a, 0, 2)
		expect(t, b, 0, first, nil)
		expect(t, b, 0, last, nil)
	}
	keys := a.own.epochKeys[0]
	var nonce [gcmNonceSize]byte
	if _, err := keys[1].aead.Open(nil, nonce[:], keys[0].aead.Seal(nil, nonce[:], nil, nil), nil); err == nil {
		t.Error("two epochs share a key")
	}
}

func TestOnlyKeysOfTheRingAreAccepted(t *testing.T) {
	for _, aes := range []bool{false, true} {
		a, b := pairWith(t, aes, aes)
		underOld, alsoOld := emit(a, 0, 2), emit(a, 0, 2)
		a.SetKeys(KeyRing{newKey, oldKey})
		underNew := emit(a, 0, 2)
		expect(t, b, 0, underNew, ErrForged)

		b.SetKeys(KeyRing{oldKey, newKey})
		expect(t, b, 0, underNew, nil)
		expect(t, b, 0, underOld, nil)

		b.SetKeys(KeyRing{newKey})
		expect(t, b, 0, underNew, ErrReplay)
		expect(t, b, 0, alsoOld, ErrForged)
		expect(t, b, 0, emit(a, 0, 2), nil)
	}
}

func TestNoNonceRepeats(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		life, seen := 0, map[[24]byte]bool{}
		a := start(1, life)
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 4), 20, 40).Draw(t, "steps") {
			switch step {
			case 0: // even under the same ID
				life++
				a = start(1, life)
			case 1:
				a.SetKeys(KeyRing{newKey, oldKey})
			case 2:
				a.SetKeys(KeyRing{oldKey})
			case 3:
				a.counter = max(a.counter, counterLimit-1)
			case 4:
				a.Forget(PeerID{Node: 2})
			}
			if emit(a, 0, 0); seen[a.input.nonce] {
				t.Fatalf("nonce %x came twice", a.input.nonce)
			}
			seen[a.input.nonce] = true
		}
	})
}

func TestJunkAllocatesNothingAndLeavesNoState(t *testing.T) {
	a, b := pairWith(t, true, true)
	b.SetKeys(KeyRing{oldKey, newKey})
	random := rand.NewChaCha8([32]byte{})
	genuine, junk := emit(a, 0, 2), make([]byte, 200)
	flood := func() {
		for i := range 4000 {
			_, _ = random.Read(junk)
			// It copies ever more of a true header: the version, the sender, the counter.
			copy(junk, genuine[:i%(headerSize+1)])
			junk[3] = byte(i / 16)
			if _, err := b.Open(0, junk); err == nil || errors.Is(err, ErrUnverified) {
				t.Fatalf("junk passed: %v", err)
			}
		}
	}
	if n := testing.AllocsPerRun(1, flood); n != 0 || len(b.peers) != 1 || len(b.handshake.candidates) != 0 {
		t.Errorf("%v allocations, %d peers, %d candidates", n, len(b.peers), len(b.handshake.candidates))
	}
	expect(t, b, 0, genuine, nil)
}

func TestKeysDoNotPrint(t *testing.T) {
	ring := KeyRing{{0x77}}
	if text := fmt.Sprintf("%v %#v %x %d", ring, ring, ring, ring); strings.Contains(text, "77") || strings.Contains(text, "119") {
		t.Error(text)
	}
}
