package config

import (
	"cmp"
	"fmt"
	"strings"
)

// A table is one TOML table being read. It remembers which keys were asked
// for: the rest are mistakes.
type table struct {
	doc     *document
	name    string // dotted; empty at the top
	path    path
	line    int
	values  map[string]any
	known   []string
	missing []missingKey
	// open marks a table whose keys are names that the file chooses.
	open bool
}

type missingKey struct{ key, fix string }

// field stores the value of key in dst, and reports whether there was a good
// one. If not, dst keeps its default.
func field[T any](t *table, key string, dst *T, read reader[T]) bool {
	t.known = append(t.known, key)
	raw, ok := t.values[key]
	if !ok {
		return false
	}
	v, err := read(raw)
	if err != nil {
		t.errorf(key, "%v", err)
		return false
	}
	*dst = v
	return true
}

// required is field for a key that has no default. The example is a value as
// the file would write it.
func required[T any](t *table, key string, dst *T, read reader[T], example string) bool {
	t.require(key, fmt.Sprintf("a line such as %s = %s", key, example))
	return field(t, key, dst, read)
}

func (t *table) require(key, fix string) {
	if !t.has(key) {
		t.missing = append(t.missing, missingKey{key, fix})
	}
}

func (t *table) has(key string) bool {
	_, ok := t.values[key]
	return ok
}

// entries returns the tables written as [[key]].
func (t *table) entries(key string) []*table {
	var all []map[string]any
	field(t, key, &all, func(raw any) ([]map[string]any, error) {
		if headed, ok := raw.([]map[string]any); ok {
			return headed, nil
		}
		inline, err := list(asTable)(raw)
		if _, isList := raw.([]any); !isList || err != nil {
			return nil, fmt.Errorf("must be a list of tables; start each with [[%s]], in double brackets", t.dotted(key))
		}
		return inline, nil
	})
	tables := make([]*table, len(all))
	for i, values := range all {
		tables[i] = t.child(key, t.path.key(key).entry(i), values)
	}
	return tables
}

// sub returns the table written as [key] or key = {…}, or nil.
func (t *table) sub(key string) *table {
	var values map[string]any
	if !field(t, key, &values, asTable) {
		return nil
	}
	return t.child(key, t.path.key(key), values)
}

func (t *table) child(key string, p path, values map[string]any) *table {
	c := &table{doc: t.doc, name: t.dotted(key), path: p, line: cmp.Or(t.doc.lines[p], t.lineOf(key)), values: values}
	t.doc.tables = append(t.doc.tables, c)
	return c
}

func (t *table) dotted(key string) string { return strings.TrimPrefix(t.name+"."+key, ".") }

func (t *table) lineOf(key string) int { return cmp.Or(t.doc.lines[t.path.key(key)], t.line) }

func (t *table) at(key, problem string) *Error {
	return &Error{File: t.doc.file, Line: t.lineOf(key), Key: t.dotted(key), Problem: problem}
}

// errorf records a mistake: what is wrong with key, and after a semicolon the fix.
func (t *table) errorf(key, format string, args ...any) {
	t.doc.errors = append(t.doc.errors, t.at(key, fmt.Sprintf(format, args...)))
}

// notef records a warning about key.
func (t *table) notef(key, format string, args ...any) {
	t.doc.notes = append(t.doc.notes, t.at(key, fmt.Sprintf(format, args...)).Error())
}
