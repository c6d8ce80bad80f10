package meshctl

import (
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/meshd/meshd/internal/safetext"
)

const columnGap = 2

// A table aligns rows of text. It escapes every cell, so that no name from the
// network can add a row or steer the terminal. text/tabwriter would not do,
// because it takes every character to be one column wide.
type table struct {
	rows   [][]string
	widths []int
}

func newTable(headings ...string) *table {
	t := new(table)
	t.add(headings...)
	return t
}

// add appends a row. An empty cell shows as "-", so columns can be told apart.
func (t *table) add(cells ...string) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		if cell == "" {
			cell = "-"
		}
		row[i] = safetext.Escape(cell)
		if i == len(t.widths) {
			t.widths = append(t.widths, 0)
		}
		t.widths[i] = max(t.widths[i], columns(row[i]))
	}
	t.rows = append(t.rows, row)
}

// addIfSet appends a label and its value, unless there is no value.
func (t *table) addIfSet(label, value string) {
	if value != "" {
		t.add(label, value)
	}
}

func (t *table) String() string {
	var b strings.Builder
	for _, row := range t.rows {
		for i, cell := range row {
			b.WriteString(cell)
			if i < len(row)-1 {
				b.WriteString(strings.Repeat(" ", t.widths[i]-columns(cell)+columnGap))
			}
		}
		b.WriteByte('\n')
	}
	return b.String()
}

// columns returns how wide a terminal shows s.
func columns(s string) int {
	n := 0
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me): // drawn on the letter before
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
