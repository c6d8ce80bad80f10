package ippacket

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestUnreachableIsWellFormed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		src, dst, header, limit, want := a4, b4, 20, 576, []byte{3, 1}
		if rapid.Bool().Draw(t, "v6") {
			src, dst, header, limit, want = a6, b6, 40, 1280, []byte{1, 3}
		}
		payload := bytes.Repeat(rapid.SliceOfN(rapid.Byte(), 0, 30).Draw(t, "payload"), rapid.IntRange(1, 100).Draw(t, "times"))
		packet, before := UDP(src, dst, 0, payload), rapid.SliceOf(rapid.Byte()).Draw(t, "before")
		dirty := append(slices.Clone(before), bytes.Repeat([]byte{0xaa}, limit)...)
		b, ok := AppendUnreachable(dirty[:len(before)], packet)
		if !ok || !bytes.HasPrefix(b, before) {
			t.Fatalf("got %x, %v", b, ok)
		}
		out := b[len(before):]
		icmp := out[header:]
		if h, ok := Parse(out); !ok || h.Src != dst.Addr() || h.Dst != src.Addr() || len(out) != min(header+8+len(packet), limit) {
			t.Fatalf("%d bytes with the header %+v", len(out), h)
		}
		if !bytes.HasPrefix(icmp, want) || !bytes.Equal(icmp[4:8], make([]byte, 4)) || !bytes.HasPrefix(packet, icmp[8:]) {
			t.Fatalf("the message is %x", icmp)
		}
		sound := out[9] == 1 && int(binary.BigEndian.Uint16(out[2:])) == len(out) && sumsToOnes(out[:header]) && sumsToOnes(icmp)
		if src == a6 {
			pseudo := slices.Concat(out[8:40], binary.BigEndian.AppendUint32(nil, uint32(len(icmp))), []byte{0, 0, 0, 58})
			sound = out[6] == 58 && int(binary.BigEndian.Uint16(out[4:])) == len(icmp) && sumsToOnes(append(pseudo, icmp...))
		}
		if !sound {
			t.Fatalf("a bad length or checksum in %x", out)
		}
		if _, ok := AppendUnreachable(nil, out); ok {
			t.Fatal("an error got an error")
		}
	})
}

func TestWhichPacketsGetAnError(t *testing.T) {
	between := func(src, dst string) []byte {
		return UDP(netip.AddrPortFrom(netip.MustParseAddr(src), 1), netip.AddrPortFrom(netip.MustParseAddr(dst), 1), 0, nil)
	}
	icmp4 := func(kind byte) []byte {
		return with4(func(b []byte) []byte { b[9], b[20] = protoICMP, kind; return b })
	}
	for name, c := range map[string]struct {
		packet []byte
		want   bool
	}{
		"not IP":                   {[]byte{1, 2, 3}, false},
		"to a group":               {between("10.0.0.1", "224.0.0.251"), false},
		"to all":                   {between("10.0.0.1", "255.255.255.255"), false},
		"from no one":              {between("0.0.0.0", "10.0.0.2"), false},
		"to an IPv6 group":         {between("fd00::1", "ff02::1"), false},
		"ping":                     {icmp4(8), true},
		"time exceeded":            {icmp4(11), false},
		"first fragment":           {with4(func(b []byte) []byte { b[6] = 0x20; return b }), true},
		"later fragment":           {with4(func(b []byte) []byte { b[7] = 1; return b }), false},
		"IPv6 ping":                {with6(protoICMPv6, 128, 0, 0, 0), true},
		"IPv6 too big":             {with6(protoICMPv6, 2, 0, 0, 0), false},
		"IPv6 first fragment":      {with6(protoFragment, protoUDP, 0, 0, 1, 0, 0, 0, 0), true},
		"IPv6 later fragment":      {with6(protoFragment, protoUDP, 0, 0, 8, 0, 0, 0, 0), false},
		"IPv6 fragmented ping":     {with6(protoFragment, protoICMPv6, 0, 0, 1, 0, 0, 0, 0, 128), true},
		"IPv6 error after options": {with6(protoDestOptions, protoICMPv6, 0, 0, 0, 0, 0, 0, 0, 1), false},
	} {
		if b, ok := AppendUnreachable(nil, c.packet); ok != c.want || ok == (len(b) == 0) {
			t.Errorf("%s: got %d bytes, %v", name, len(b), ok)
		}
	}
}

func FuzzAppendUnreachable(f *testing.F) {
	f.Add(UDP(a4, b4, 0, nil))
	f.Add(with6(protoFragment, protoDestOptions, 0, 0, 1, 0, 0, 0, 0))
	f.Add(with6(protoDestOptions, protoICMPv6, 0, 0, 0, 0, 0, 0, 0, 128))
	f.Fuzz(func(t *testing.T, packet []byte) {
		b, made := AppendUnreachable(nil, packet)
		if _, parses := Parse(b); parses != made {
			t.Errorf("%x gave %x", packet, b)
		}
	})
}
