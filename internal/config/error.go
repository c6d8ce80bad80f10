package config

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// An Error is one mistake in a config. Load and Parse join all that they
// find, one a line, in the order of the file.
type Error struct {
	File string
	// Line counts from 1. For a missing key it is the line of its table.
	Line int
	// Key is dotted, such as "interface.rate"; empty if no key is at fault.
	Key string
	// Problem says what is wrong and how to fix it.
	Problem string
}

func (e *Error) Error() string {
	if e.Key == "" {
		return escape(fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Problem))
	}
	return escape(fmt.Sprintf("%s:%d: %s: %s", e.File, e.Line, e.Key, e.Problem))
}

// escape keeps what a file says from steering the terminal or the log.
func escape(s string) string {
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
