package linklayer

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/pkg/unit"
)

func TestRoomIsExact(t *testing.T) {
	e, value := start(1, 0), make([]byte, MaxRecord+1)
	for _, around := range []int{60, 160, 1500, 1<<14 + UnicastOverhead, 1<<16 + UnicastOverhead} {
		for limit := around - 8; limit < around+8; limit++ {
			p := e.Begin(0, nil, 2, limit)
			if room := p.Room(); p.Add(8, value[:room+1]) || !p.Empty() || !p.Add(8, value[:room]) {
				t.Fatalf("limit %d: room is not %d", limit, room)
			}
			if size := p.Len(); len(p.Seal()) != size || size > limit {
				t.Fatalf("limit %d: frame of %d", limit, size)
			}
		}
	}
}

func TestAnOversizedRecordBlocksNothing(t *testing.T) {
	var progress Progress
	p := start(1, 0).Begin(0, nil, 2, 1500)
	if !p.AddPart(8, make([]byte, MaxRecord+1), &progress) || progress.Sent() != 0 || !p.Empty() {
		t.Error("it was not passed over")
	}
}

func TestInterleavedRecordsSurviveAnyFrameSizes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := pair(t)
		random := rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "seed")})
		sizes := rapid.SliceOfN(rapid.IntRange(0, MaxRecord), 1, maxReassemblies).Draw(t, "sizes")
		values, progress := make([][]byte, len(sizes)), make([]Progress, len(sizes))
		for i, size := range sizes {
			values[i] = make([]byte, size)
			_, _ = random.Read(values[i])
		}
		var u Unpacker
		for left := len(values); left > 0; {
			limit := minFrameSize + int(random.Uint64()%1500)
			p := a.Begin(0, nil, 2, limit)
			for _, i := range rand.New(random).Perm(len(values)) {
				if !progress[i].done && p.AddPart(RecordType(8+i), values[i], &progress[i]) {
					left--
				}
			}
			frame := p.Seal()
			opened, err := b.Open(0, frame)
			err = errors.Join(err, u.Records(0, opened.Records, func(typ RecordType, value []byte) {
				if values[typ-8] == nil || !bytes.Equal(value, values[typ-8]) {
					t.Fatalf("record %d is garbled or repeated", typ)
				}
				values[typ-8] = nil
			}))
			if err != nil || len(frame) > limit {
				t.Fatalf("frame of %d, limit %d: %v", len(frame), limit, err)
			}
		}
		if slices.ContainsFunc(values, func(v []byte) bool { return v != nil }) || u.TakeLost() != 0 {
			t.Fatal("a record is missing")
		}
	})
}

// piece returns byte n of a three-byte record, as a fragment.
func piece(id uint32, n int) []byte {
	head := fragmentHeader{id: id, typ: 8, total: 3, offset: n}.encode()
	return slices.Concat([]byte{byte(recordFragment), fragmentHeaderSize + 1}, head[:], []byte{byte(id)})
}

func TestAFaultCostsOnlyItsOwnRecord(t *testing.T) {
	for name, pieces := range map[string][]int{"gap": {0, 2}, "duplicate": {0, 1, 1, 2}, "no start": {1, 2}, "no end": {0, 1}} {
		records := piece(1, 0)
		for _, n := range pieces {
			records = append(records, piece(2, n)...)
		}
		var u Unpacker
		var got []byte
		visit := func(_ RecordType, value []byte) { got = append(got, value...) }
		err := errors.Join(
			u.Records(0, slices.Concat(records, piece(1, 1), piece(1, 2)), visit),
			u.Records(unit.Instant(reassemblyTimeout+1), piece(2, 2), visit))
		if lost := u.TakeLost(); err != nil || string(got) != "\x01\x01\x01" || lost != 1 || u.TakeLost() != 0 {
			t.Errorf("%s: got %v, lost %d, %v", name, got, lost, err)
		}
	}
}

func TestANinthRecordEvictsTheStalest(t *testing.T) {
	var records, got []byte
	for n := range 3 {
		for id := range uint32(maxReassemblies + 1) {
			records = append(records, piece(id, n)...)
		}
	}
	var u Unpacker
	err := u.Records(0, records, func(_ RecordType, value []byte) { got = append(got, value[0]) })
	if err != nil || !bytes.Equal(got, []byte{1, 2, 3, 4, 5, 6, 7, 8}) || u.TakeLost() != 1 {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestMalformedRecordsAreRefused(t *testing.T) {
	for _, records := range [][]byte{{8}, {8, 2, 0}, {8, 0x80}, {1, 1, 0}, piece(1, 3)} {
		err := new(Unpacker).Records(0, records, func(RecordType, []byte) { t.Errorf("%v was visited", records) })
		if !errors.Is(err, ErrMalformed) {
			t.Errorf("%v: got %v", records, err)
		}
	}
}

func FuzzRecords(f *testing.F) {
	f.Add(slices.Concat(piece(1, 0), []byte{9, 1, 7}, piece(1, 1), piece(1, 2)))
	f.Add(append([]byte{byte(recordChallenge), byte(challengeSize)}, make([]byte, challengeSize)...))
	f.Fuzz(func(t *testing.T, records []byte) {
		findChallenge(records, sessionName{})
		total := 0
		_ = new(Unpacker).Records(0, records, func(typ RecordType, value []byte) {
			if total += len(value); typ < FirstRecordType || total > len(records) {
				t.Fatalf("type %d, %d bytes out of %d", typ, total, len(records))
			}
		})
	})
}
