package wire

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"testing"

	"pgregory.net/rapid"
)

func TestFieldsRoundTripAndTruncationFails(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n, text := rapid.Uint64().Draw(t, "n"), rapid.String().Draw(t, "text")
		size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
		addr, _ := netip.AddrFromSlice(rapid.SliceOfN(rapid.Byte(), size, size).Draw(t, "addr"))
		prefix := netip.PrefixFrom(addr, rapid.IntRange(0, size*8).Draw(t, "bits"))

		b := binary.BigEndian.AppendUint16([]byte{byte(n)}, uint16(n))
		b = binary.BigEndian.AppendUint32(b, uint32(n))
		b = binary.AppendVarint(binary.AppendUvarint(b, n), int64(n))
		b = AppendPrefix(AppendAddr(AppendAddr(AppendText(b, text), addr), netip.Addr{}), prefix)
		b = AppendTLV(b, 7, []byte(text))
		read := func(r *Reader) [10]any {
			fields := [10]any{r.U8(), r.U16(), r.U32(), r.Uvarint(), r.Varint(), r.Text(), r.Addr(), r.Addr(), r.Prefix()}
			typ, value := r.TLV()
			fields[9] = typ == 7 && string(value) == text
			return fields
		}

		r := NewReader(b)
		want := [10]any{uint8(n), uint16(n), uint32(n), n, int64(n), text, addr, netip.Addr{}, prefix, true}
		if got := read(r); got != want || r.Err() != nil || r.Len() != 0 {
			t.Fatalf("got %v (%v, %d left), want %v", got, r.Err(), r.Len(), want)
		}
		r = NewReader(b[:rapid.IntRange(0, len(b)-1).Draw(t, "cut")])
		if read(r); r.Err() == nil {
			t.Fatal("a truncated message was read")
		}
	})
}

func TestInvalidFieldsFailForGood(t *testing.T) {
	for name, c := range map[string]struct {
		message []byte
		read    func(*Reader)
	}{
		"count":         {[]byte{5, 1}, func(r *Reader) { r.Count(4) }},
		"address size":  {[]byte{3, 1, 2, 3, 1}, func(r *Reader) { r.Addr() }},
		"prefix length": {[]byte{4, 1, 2, 3, 4, 33, 1}, func(r *Reader) { r.Prefix() }},
		"negative size": {[]byte{1}, func(r *Reader) { r.Bytes(-1) }},
		"long varint":   {bytes.Repeat([]byte{0xff}, 12), func(r *Reader) { r.Uvarint() }},
	} {
		r := NewReader(c.message)
		if c.read(r); r.Err() == nil || r.U8() != 0 || len(r.Rest()) != 0 {
			t.Errorf("%s: the reader carried on", name)
		}
	}
}

func TestReadingDoesNotAllocate(t *testing.T) {
	b := AppendTLV(nil, 1, AppendPrefix(nil, netip.MustParsePrefix("fd00::1/64")))
	if n := testing.AllocsPerRun(100, func() {
		_, value := NewReader(b).TLV()
		NewReader(value).Prefix()
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzReader(f *testing.F) {
	f.Add([]byte{0, 1, 2, 3}, AppendTLV(nil, 1, []byte("value")))
	f.Fuzz(func(t *testing.T, steps, message []byte) {
		r := NewReader(message)
		reads := []func(){
			func() { r.TLV() }, func() { r.Text() }, func() { r.Addr() },
			func() { r.Prefix() }, func() { r.Varint() }, func() { r.U32() },
		}
		for _, step := range steps {
			before := r.Len()
			if reads[int(step)%len(reads)](); r.Err() == nil && r.Len() >= before {
				t.Fatal("a read neither failed nor advanced")
			}
		}
	})
}

func TestEndIsNodeThenPort(t *testing.T) {
	type end struct {
		Node uint32
		Port uint8
	}
	want := end{0x01020304, 5}
	b := AppendEnd(nil, want)
	if got := ReadEnd[end](NewReader(b)); got != want || !bytes.Equal(b, []byte{1, 2, 3, 4, 5}) {
		t.Errorf("wrote %v and read %v", b, got)
	}
}
