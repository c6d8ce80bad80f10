package strict

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// A Table is one TOML table being read. It remembers which keys were asked
// for: the rest are mistakes.
type Table struct {
	doc *Document
	*source
	name    string // dotted; empty at the top
	path    path
	line    int
	values  map[string]any
	known   []string
	missing []missingKey
	// open marks a table whose keys are names that the file chooses.
	open bool
	// subject is the dialect's, at the top of a file.
	subject string
	// owners has the table in which each key of an overlay is written.
	owners map[string]*Table
}

type missingKey struct{ key, fix string }

// Field stores the value of key in dst, and reports whether there was a good
// one. If not, dst keeps its default.
func Field[T any](t *Table, key string, dst *T, read Reader[T]) bool {
	t.known = append(t.known, key)
	raw, ok := t.values[key]
	if !ok {
		return false
	}
	v, err := read(raw)
	if err != nil {
		t.Errorf(key, "%v", err)
		return false
	}
	*dst = v
	return true
}

// Required is Field for a key that has no default. The example is a value as
// the file would write it.
func Required[T any](t *Table, key string, dst *T, read Reader[T], example string) bool {
	t.Require(key, fmt.Sprintf("a line such as %s = %s", key, example))
	return Field(t, key, dst, read)
}

// Require makes it a mistake if key is absent. The fix follows the word "add".
func (t *Table) Require(key, fix string) {
	if !t.Has(key) {
		t.missing = append(t.missing, missingKey{key, fix})
	}
}

// Has reports whether key is written.
func (t *Table) Has(key string) bool {
	_, ok := t.values[key]
	return ok
}

// Entries returns the tables written as [[key]].
func (t *Table) Entries(key string) []*Table {
	var all []map[string]any
	Field(t, key, &all, func(raw any) ([]map[string]any, error) {
		if headed, ok := raw.([]map[string]any); ok {
			return headed, nil
		}
		inline, err := List(asTable)(raw)
		if _, isList := raw.([]any); !isList || err != nil {
			return nil, fmt.Errorf("must be a list of tables; start each with [[%s]], in double brackets", t.dotted(key))
		}
		return inline, nil
	})
	tables := make([]*Table, len(all))
	for i, values := range all {
		tables[i] = t.owner(key).child(key, t.owner(key).path.key(key).entry(i), values)
	}
	return tables
}

// Sub returns the table written as [key] or key = {…}, or nil.
func (t *Table) Sub(key string) *Table {
	var values map[string]any
	if !Field(t, key, &values, asTable) {
		return nil
	}
	return t.owner(key).child(key, t.owner(key).path.key(key), values)
}

func (t *Table) child(key string, p path, values map[string]any) *Table {
	c := &Table{doc: t.doc, source: t.source, name: t.dotted(key), path: p, line: cmp.Or(t.lines[p], t.LineOf(key)), values: values}
	t.doc.tables = append(t.doc.tables, c)
	return c
}

func (t *Table) dotted(key string) string { return strings.TrimPrefix(t.name+"."+key, ".") }

// Raw returns the value of key as the TOML library gives it, or nil.
func (t *Table) Raw(key string) any { return t.values[key] }

// Keys returns the keys that are written, sorted.
func (t *Table) Keys() []string { return slices.Sorted(maps.Keys(t.values)) }

// Open accepts any key, for a table whose keys are names that the file chooses.
func (t *Table) Open() { t.open = true }

// File returns the name of the table's file.
func (t *Table) File() string { return t.file }

// LineOf returns the line of key, or of the table if key is absent.
func (t *Table) LineOf(key string) int {
	t = t.owner(key)
	return cmp.Or(t.lines[t.path.key(key)], t.line)
}

func (t *Table) at(key, problem string) *Error {
	t = t.owner(key)
	return &Error{File: t.file, Line: t.LineOf(key), Key: t.dotted(key), Problem: problem}
}

// Errorf records a mistake: what is wrong with key, and after a semicolon the fix.
// A key that is read through several overlays is blamed once.
func (t *Table) Errorf(key, format string, args ...any) {
	e := t.at(key, fmt.Sprintf(format, args...))
	if t.doc.mistakes++; !t.doc.seen[*e] {
		t.doc.seen[*e], t.doc.errors = true, append(t.doc.errors, e)
	}
}

// Mistakes counts the calls of Errorf in the whole document.
func (t *Table) Mistakes() int { return t.doc.mistakes }

// Notef records a warning about key.
func (t *Table) Notef(key, format string, args ...any) {
	if note := t.at(key, fmt.Sprintf(format, args...)).Error(); !slices.Contains(t.doc.notes, note) {
		t.doc.notes = append(t.doc.notes, note)
	}
}

// Line returns the line on which the table starts.
func (t *Table) Line() int { return t.line }
