package unit

import (
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestParseRate(t *testing.T) {
	for text, want := range map[string]Rate{
		"80kbit": 80_000, "6 mbit": 6_000_000, " 5.5MBIT ": 5_500_000, "6Mb/s": 6_000_000, "6 Mbit/s": 6_000_000,
		".5Gbit": 500_000_000, "1kibit": 1024, "080kbit": 80_000, "300bit": 300,
	} {
		if got, err := ParseRate(text); got != want || err != nil {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
	for text, want := range map[string]string{
		"": "not a rate", "-1kbit": "not a rate", "6 0kbit": "not a rate", "0kbit": "zero", "80": "no unit", "6M": "write 6Mbit",
		"6Mbps": "48Mbit for bytes", "6MB/s": "48Mbit for bytes", "1,000kbit": "comma", "99999999Tbit": "faster",
	} {
		if got, err := ParseRate(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, %v; want an error with %q", text, got, err, want)
		}
	}
}

func TestRateTextIsExact(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		r := Rate(rapid.Int64Range(1, 1e7).Draw(t, "number")) * rapid.SampledFrom([]Rate{Bit, Kbit, Mbit, Gbit}).Draw(t, "multiple")
		if got, err := ParseRate(r.String()); got != r {
			t.Fatalf("%d is written %v and read as %d: %v", r, r, got, err)
		}
	})
}
