package strict

import (
	"fmt"
	"strings"
	"time"
)

// ParseDuration reads a positive length of time such as "60ms" or "1h30m",
// in any letter case and with or without a space before the unit.
func ParseDuration(s string) (time.Duration, error) {
	var compact string
	for _, word := range strings.Fields(strings.ToLower(s)) {
		if endsInDigit(compact) && endsInDigit(word[:1]) {
			compact += " " // "6 0ms" is a slip, not 60ms
		}
		compact += word
	}
	d, err := time.ParseDuration(compact)
	if err != nil || d <= 0 {
		return 0, fmt.Errorf("%q is not a length of time; write a positive number and ms, s, m or h, as in 60ms or 10m", s)
	}
	return d, nil
}

func endsInDigit(s string) bool { return strings.TrimRight(s, "0123456789") != s }
