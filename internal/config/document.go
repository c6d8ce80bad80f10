package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
)

// maxErrors keeps a file that is no config at all from filling the screen.
const maxErrors = 20

// A document is a file being read. It gathers mistakes, so that one run shows
// them all.
type document struct {
	file   string
	lines  map[path]int
	root   *table
	tables []*table
	errors []*Error
	notes  []string
}

func newDocument(file string, data []byte) (*document, error) {
	text := decodeText(data)
	values, err := decodeTOML(file, text)
	if err != nil {
		return nil, err
	}
	d := &document{file: file, lines: findLines(text)}
	d.root = &table{doc: d, line: 1, values: values}
	d.tables = []*table{d.root}
	return d, nil
}

// finish reports the keys that nothing asked for and those that are missing,
// and returns every mistake found.
func (d *document) finish() error {
	for _, t := range d.tables {
		if !t.open {
			d.checkKeys(t)
		}
	}
	slices.SortStableFunc(d.errors, func(a, b *Error) int { return cmp.Compare(a.Line, b.Line) })
	var errs []error
	for _, e := range d.errors[:min(len(d.errors), maxErrors)] {
		errs = append(errs, e)
	}
	if more := len(d.errors) - maxErrors; more > 0 {
		errs = append(errs, fmt.Errorf("and %d more", more))
	}
	return errors.Join(errs...)
}

func (d *document) checkKeys(t *table) {
	var meant []string
	for _, key := range slices.Sorted(maps.Keys(t.values)) {
		if slices.Contains(t.known, key) {
			continue
		}
		guess, near := nearest(key, t.known)
		switch home := d.homeOf(key); {
		case home == d.root:
			t.errorf(key, "belongs to the node, not to this table; move it above the first [[table]] line")
		case home != nil && !near:
			t.errorf(key, "does not belong here; move it into its %s table", home.name)
		case near:
			t.errorf(key, "unknown key; did you mean %q?", guess)
			meant = append(meant, guess)
		default:
			t.errorf(key, "unknown key; remove it or use %s", oneOf(t.known))
		}
	}
	// A misspelt key is one mistake, not also a missing one.
	for _, m := range t.missing {
		if !slices.Contains(meant, m.key) {
			t.errorf(m.key, "missing; add %s", m.fix)
		}
	}
}

// homeOf returns the first table that knows key, or nil.
func (d *document) homeOf(key string) *table {
	for _, t := range d.tables {
		if !t.open && slices.Contains(t.known, key) {
			return t
		}
	}
	return nil
}
