package strict

import (
	"fmt"

	"github.com/meshd/meshd/internal/safetext"
)

// An Error is one mistake in a file. Finish joins all that were
// found, one a line, in the order of the file.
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
		return safetext.Escape(fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Problem))
	}
	return safetext.Escape(fmt.Sprintf("%s:%d: %s: %s", e.File, e.Line, e.Key, e.Problem))
}
