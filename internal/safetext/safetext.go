// Package safetext keeps text from a file or the network from steering a
// terminal or a log.
package safetext

import (
	"strconv"
	"strings"
	"unicode"
)

// Escape spells out the characters that a terminal would act on or hide.
func Escape(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return b.String()
}
