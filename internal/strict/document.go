// Package strict reads TOML files in which every key must be known, and words
// each mistake with its file, line, key and fix.
//
// A format is a set of functions that ask a Table for its keys with Field. What
// none of them has asked for when the Document is finished is a mistake.
package strict

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// MaxErrors keeps a file that is of another kind from filling the screen.
const MaxErrors = 20

// A Document is a file being read. It gathers mistakes, so that one run shows
// them all.
type Document struct {
	root   *Table
	tables []*Table
	errors []*Error
	notes  []string

	seen     map[Error]bool
	mistakes int
}

// A source is the text that a table stands in.
type source struct {
	file  string
	lines map[path]int
}

// Parse starts on a file's bytes. The name appears in errors.
func Parse(name string, data []byte, dialect Dialect) (*Document, error) {
	d := &Document{seen: map[Error]bool{}}
	var err error
	d.root, err = d.Include(name, data, dialect)
	return d, err
}

// Include returns the top of another file, whose mistakes count as the document's.
func (d *Document) Include(name string, data []byte, dialect Dialect) (*Table, error) {
	text := DecodeText(data)
	values, err := dialect.decode(name, text)
	if err != nil {
		return nil, err
	}
	t := &Table{doc: d, source: &source{name, findLines(text)}, line: 1, values: values, subject: dialect.Subject}
	d.tables = append(d.tables, t)
	return t, nil
}

// Root returns the top of the file.
func (d *Document) Root() *Table { return d.root }

// Notes returns the warnings.
func (d *Document) Notes() []string { return d.notes }

// Finish reports the keys that nothing asked for and those that are missing,
// and returns every mistake found.
func (d *Document) Finish() error {
	for _, t := range d.tables {
		if !t.open {
			d.checkKeys(t)
		}
	}
	slices.SortStableFunc(d.errors, func(a, b *Error) int {
		return cmp.Or(cmp.Compare(a.File, b.File), cmp.Compare(a.Line, b.Line))
	})
	var errs []error
	for _, e := range d.errors[:min(len(d.errors), MaxErrors)] {
		errs = append(errs, e)
	}
	if more := len(d.errors) - MaxErrors; more > 0 {
		errs = append(errs, fmt.Errorf("and %d more", more))
	}
	return errors.Join(errs...)
}

func (d *Document) checkKeys(t *Table) {
	var meant []string
	for _, key := range slices.Sorted(maps.Keys(t.values)) {
		if slices.Contains(t.known, key) {
			continue
		}
		guess, near := Nearest(key, t.known)
		switch home := d.homeOf(key); {
		case home != nil && home.name == "":
			t.Errorf(key, "belongs to the %s, not to this table; move it above the first [[table]] line", home.subject)
		case home != nil && !near:
			t.Errorf(key, "does not belong here; move it into its %s table", home.name)
		case near:
			t.Errorf(key, "unknown key; did you mean %q?", guess)
			meant = append(meant, guess)
		default:
			t.Errorf(key, "unknown key; remove it or use %s", OneOf(t.known))
		}
	}
	// A misspelt key is one mistake, not also a missing one.
	for _, m := range t.missing {
		if !slices.Contains(meant, m.key) {
			t.Errorf(m.key, "missing; add %s", m.fix)
		}
	}
}

// homeOf returns the first table that knows key, or nil.
func (d *Document) homeOf(key string) *Table {
	for _, t := range d.tables {
		if !t.open && slices.Contains(t.known, key) {
			return t
		}
	}
	return nil
}
