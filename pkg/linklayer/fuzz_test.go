package linklayer

import (
	"bytes"
	"errors"
	"testing"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A verified peer's frame, with any change, is refused and harms nothing.
func FuzzAlteredFrame(f *testing.F) {
	f.Add([]byte{0, 0, 0, flagAES}, false, true)
	f.Add([]byte{0, 0, 0, flagBroadcast}, true, false)
	f.Add([]byte{9: 0x80}, false, true)
	f.Fuzz(func(t *testing.T, change []byte, broadcast, aes bool) {
		a, b := pairWith(t, aes, aes)
		to := nodestate.ID(2)
		if broadcast {
			to = 0
		}
		genuine := emit(a, 0, to)
		altered := append(bytes.Clone(genuine), make([]byte, max(len(change)-len(genuine), 0))...)
		for i, c := range change {
			altered[i] ^= c
		}
		if err := deliver(b, 0, altered); !bytes.Equal(altered, genuine) {
			if err == nil || errors.Is(err, ErrUnverified) {
				t.Fatalf("an altered frame gave %v", err)
			}
			expect(t, b, 0, genuine, nil)
		}
	})
}

// A sender with the key, which never hears our challenge, is never trusted.
func FuzzHandshake(f *testing.F) {
	name := start(2, 0).own.name()
	f.Add(append(append([]byte{byte(recordChallenge), byte(challengeSize)}, name[:]...), "a token!"...), uint8(20))
	f.Add(append([]byte{byte(recordResponse), 8}, make([]byte, 8)...), uint8(3))
	f.Fuzz(func(t *testing.T, records []byte, rounds uint8) {
		a, b := start(1, 0), start(2, 0)
		replies := 0
		for round := range unit.Instant(rounds % 32) {
			now := round * second
			frame := append(make([]byte, headerSize+saltSize), records...)
			expect(t, b, now, a.seal(frame, 0), ErrUnverified)
			if b.Expire(now); b.HandshakeDue(now) {
				emit(b, now, 0)
				replies++
			}
		}
		if replies > 2*maxPrompts {
			t.Fatalf("%d replies", replies)
		}
	})
}

// Whatever frames are lost or repeated, a record comes out whole or not at all.
func FuzzFragments(f *testing.F) {
	f.Add(uint16(4000), uint16(300), []byte{})
	f.Add(uint16(MaxRecord), uint16(1400), []byte{1, 1, 0, 1, 2})
	f.Fuzz(func(t *testing.T, size, room uint16, copies []byte) {
		value := make([]byte, size)
		_, _ = start(1, 0).random.Read(value)
		a, limit := start(1, 0), UnicastOverhead+FragmentOverhead+minPiece+int(room)
		var u Unpacker
		var progress Progress
		got, faultless := 0, true
		for i, done := 0, false; !done; i++ {
			p := a.Begin(0, nil, 2, limit)
			if done = p.AddPart(FirstRecordType, value, &progress); p.Empty() || p.Len() > limit {
				t.Fatalf("a frame of %d bytes, at most %d", p.Len(), limit)
			}
			n := byte(1)
			if i < len(copies) {
				n = copies[i] % 3
			}
			faultless = faultless && n == 1
			for range n {
				err := u.Records(0, p.frame[p.start:], func(_ RecordType, v []byte) {
					if got++; !bytes.Equal(v, value) {
						t.Fatal("the record is damaged")
					}
				})
				if err != nil {
					t.Fatal(err)
				}
			}
		}
		if faultless && got != 1 {
			t.Fatalf("the record came %d times", got)
		}
	})
}
