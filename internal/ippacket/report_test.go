package ippacket_test

import (
	"encoding/hex"
	"net/netip"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshd/meshd/internal/ippacket"
)

func drawReport(t *rapid.T) ippacket.GroupRecord {
	size := rapid.SampledFrom([]int{4, 16}).Draw(t, "size")
	addr := rapid.Map(rapid.SliceOfN(rapid.Byte(), size, size), func(b []byte) netip.Addr {
		a, _ := netip.AddrFromSlice(b)
		return a
	})
	rec := ippacket.GroupRecord{Kind: ippacket.RecordKind(rapid.IntRange(1, 6).Draw(t, "kind")), Group: addr.Draw(t, "group")}
	rec.Sources = append(rec.Sources, rapid.SliceOfN(addr, 0, 5).Draw(t, "sources")...)
	return rec
}

func TestReportReadsBack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rec := drawReport(t)
		if got, err := ippacket.ParseReport(ippacket.Report(rec)); err != nil || !reflect.DeepEqual(got, []ippacket.GroupRecord{rec}) {
			t.Fatalf("got %v, %v", got, err)
		}
	})
}

func TestDamagedReportHasRecordsOrAnError(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		packet := ippacket.Report(drawReport(t))
		packet[rapid.IntRange(0, len(packet)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "byte")
		records, err := ippacket.ParseReport(packet)
		for _, rec := range records {
			if err != nil || !rec.Group.IsValid() {
				t.Fatalf("got %v, %v", records, err)
			}
		}
	})
}

func TestOlderVersionsReadAsRecords(t *testing.T) {
	const (
		inIGMP  = "46c000200000400001020000" + "0a4d0001ef010203" + "94040000"
		group6  = "ff050000000000000000000000000123"
		inMLD   = "6000000000200001" + "00000000000000000000000000000000" + group6 + "3a00050200000100"
		mldRest = "000000" + "00000000" + group6
	)
	v4, v6 := netip.MustParseAddr("239.1.2.3"), netip.MustParseAddr("ff05::123")
	for text, want := range map[string][]ippacket.GroupRecord{
		inIGMP + "16000000ef010203": {{Kind: ippacket.IsExclude, Group: v4}},
		inIGMP + "17000000ef010203": {{Kind: ippacket.ToInclude, Group: v4}},
		inIGMP + "1100000000000000": nil,
		inMLD + "83" + mldRest:      {{Kind: ippacket.IsExclude, Group: v6}},
		inMLD + "84" + mldRest:      {{Kind: ippacket.ToInclude, Group: v6}},
	} {
		packet, _ := hex.DecodeString(text)
		if got, err := ippacket.ParseReport(packet); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}
