package strict

import (
	"testing"
	"time"
)

func TestParseDuration(t *testing.T) {
	// Zero stands for an error.
	for text, want := range map[string]time.Duration{
		"60ms": 60 * time.Millisecond, "60 MS": 60 * time.Millisecond, "1h 30m": 90 * time.Minute,
		"": 0, "60": 0, "0s": 0, "-1s": 0, "6 0ms": 0,
	} {
		if got, err := ParseDuration(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
}
