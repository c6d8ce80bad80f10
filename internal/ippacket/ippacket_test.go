package ippacket

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

var (
	a4, b4 = netip.MustParseAddrPort("10.0.0.1:5004"), netip.MustParseAddrPort("10.0.0.2:53")
	a6, b6 = netip.MustParseAddrPort("[fd00::1]:5004"), netip.MustParseAddrPort("[fd00::2]:53")
)

// sumsToOnes checks an Internet checksum without the code under test.
func sumsToOnes(b []byte) bool {
	sum := 0
	for i, v := range b {
		sum += int(v) << (8 * (1 - i%2))
	}
	return sum%0xffff == 0
}

func TestBuiltPacketsParseAndMark(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		src, dst, addrs, transport, ecnShift := a4, b4, 12, ipv4HeaderSize, 0
		if rapid.Bool().Draw(t, "v6") {
			src, dst, addrs, transport, ecnShift = a6, b6, 8, ipv6HeaderSize, 4
		}
		dscp := rapid.Uint8Max(63).Draw(t, "dscp")
		b := UDP(src, dst, dscp, rapid.SliceOf(rapid.Byte()).Draw(t, "payload"))
		pseudo := slices.Concat([]byte{0, protoUDP}, b[transport+4:transport+6], b[addrs:])
		if !sumsToOnes(pseudo) || src == a4 && !sumsToOnes(b[:transport]) {
			t.Fatal("bad checksum")
		}
		if before := bytes.Clone(b); MarkCE(b) || !bytes.Equal(b, before) {
			t.Fatal("marked a packet that is not ECN-capable")
		}

		b[1] |= rapid.Uint8Range(1, 3).Draw(t, "ecn") << ecnShift
		if src == a4 {
			b[10], b[11] = 0, 0
			binary.BigEndian.PutUint16(b[10:], checksum(0, b[:transport]))
		}
		if !MarkCE(b) || b[1]>>ecnShift&3 != 3 || src == a4 && !sumsToOnes(b[:transport]) {
			t.Fatalf("badly marked: %x", b)
		}
		want := Header{src.Addr(), dst.Addr(), protoUDP, dscp, src.Port(), dst.Port(), true}
		if got, ok := Parse(b); !ok || got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
		if _, ok := Parse(b[:rapid.IntRange(0, len(b)-1).Draw(t, "cut")]); ok {
			t.Fatal("parsed a truncated packet")
		}
	})
}

func with6(next byte, extensions ...byte) []byte {
	b := slices.Insert(UDP(a6, b6, 0, nil), ipv6HeaderSize, extensions...)
	b[5], b[6] = byte(len(b)-ipv6HeaderSize), next
	return b
}

func with4(change func(b []byte) []byte) []byte { return change(UDP(a4, b4, 0, nil)) }

func TestOptionsExtensionsAndFragments(t *testing.T) {
	for name, c := range map[string]struct {
		packet    []byte
		ok, ports bool
	}{
		"v4 options":       {with4(func(b []byte) []byte { b[0]++; b[3] += 4; return slices.Insert(b, 20, 1, 1, 1, 1) }), true, true},
		"v4 first piece":   {with4(func(b []byte) []byte { b[6] = 0x20; return b }), true, false},
		"v4 last piece":    {with4(func(b []byte) []byte { b[7] = 1; return b }), true, false},
		"v4 short header":  {with4(func(b []byte) []byte { b[0]--; return b }), false, false},
		"v6 chain":         {with6(protoHopByHop, protoDestOptions, 0, 0, 0, 0, 0, 0, 0, protoUDP, 0, 0, 0, 0, 0, 0, 0), true, true},
		"v6 AH":            {with6(protoAuth, protoUDP, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0), true, true},
		"v6 first piece":   {with6(protoFragment, protoUDP, 0, 0, 1, 0, 0, 0, 0), true, false},
		"v6 last piece":    {with6(protoFragment, protoUDP, 0, 0, 8, 0, 0, 0, 0), true, false},
		"v6 only piece":    {with6(protoFragment, protoUDP, 0, 0, 0, 0, 0, 0, 0), true, true},
		"v6 overlong part": {with6(protoRouting, protoUDP, 9, 0, 0, 0, 0, 0, 0), false, false},
	} {
		h, ok := Parse(c.packet)
		if ok != c.ok || h.HasPorts != c.ports || ok && h.Proto != protoUDP || c.ports && h.DstPort != 53 {
			t.Errorf("%s: got %+v, %v", name, h, ok)
		}
	}
}

func TestHashSpreadsFlowsAndIgnoresDSCP(t *testing.T) {
	h, _ := Parse(UDP(a4, b4, 0, nil))
	marked, _ := Parse(UDP(a4, b4, 46, nil))
	if h.Hash(1) != marked.Hash(1) || h.Hash(1) == h.Hash(2) {
		t.Error("the hash must follow the seed and not the DSCP")
	}
	used := map[uint32]bool{}
	for port := range uint16(1024) {
		h.SrcPort = port
		used[h.Hash(1)%1024] = true
	}
	if len(used) < 600 { // a random function fills 647
		t.Errorf("1024 flows fell in %d buckets", len(used))
	}
}

func TestPerPacketWorkDoesNotAllocate(t *testing.T) {
	b := UDP(a6, b6, 0, nil)
	if n := testing.AllocsPerRun(100, func() { h, _ := Parse(b); h.Hash(1); MarkCE(b) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func FuzzParseReport(f *testing.F) {
	for _, group := range []string{"239.1.2.3", "ff05::3"} {
		f.Add(Report(GroupRecord{Kind: IsExclude, Group: netip.MustParseAddr(group)}))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		records, _ := ParseReport(b)
		addresses := len(records)
		for _, r := range records {
			addresses += len(r.Sources)
		}
		if 4*addresses > len(b) {
			t.Fatalf("%d addresses out of %d bytes", addresses, len(b))
		}
	})
}

func FuzzParse(f *testing.F) {
	f.Add(UDP(a4, b4, 46, []byte("hello")))
	f.Add(with6(protoFragment, protoUDP, 0, 0, 1, 0, 0, 0, 0))
	f.Fuzz(func(t *testing.T, b []byte) {
		b = bytes.Clone(b)
		before, _ := Parse(b)
		MarkCE(b)
		if after, _ := Parse(b); after != before {
			t.Fatalf("marking turned %+v into %+v", before, after)
		}
	})
}
