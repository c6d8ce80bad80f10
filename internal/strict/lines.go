package strict

import (
	"strconv"
	"strings"

	"github.com/BurntSushi/toml"
)

// A path leads from the top of a file to a table or a key. An entry of an
// array of tables adds its index as a step.
type path string

func (p path) key(k string) path { return p + path(strconv.Quote(k)) }
func (p path) entry(i int) path  { return p + path("["+strconv.Itoa(i)+"]") }

// findLines returns the line of each table and key of a valid TOML text.
//
// The library keeps one position for all the keys of a name in an array of
// tables, and does not export it. So the text is cut into statements, each the
// shortest run of lines that parses alone, and the library says which keys
// each has. A key of an inline table gets the first line of its statement.
func findLines(text string) map[path]int {
	x := lineIndex{lines: map[path]int{}, entries: map[path]int{}}
	var statement strings.Builder
	n, first := 0, 1
	for line := range strings.Lines(text) {
		n++
		statement.WriteString(line)
		if n > first && !mayClose(line) {
			continue
		}
		meta, err := toml.Decode(statement.String(), new(map[string]any))
		if err != nil {
			continue
		}
		x.add(strings.TrimSpace(statement.String()), meta.Keys(), first)
		statement.Reset()
		first = n + 1
	}
	return x.lines
}

// mayClose reports whether a value of several lines could end on line.
func mayClose(line string) bool {
	return strings.ContainsAny(line, "]}") || strings.Contains(line, `"""`) || strings.Contains(line, "'''")
}

type lineIndex struct {
	lines   map[path]int
	entries map[path]int // how many entries each array of tables has so far
	table   path         // of the last header
}

func (x *lineIndex) add(statement string, keys []toml.Key, line int) {
	for _, key := range keys {
		switch {
		case strings.HasPrefix(statement, "[["):
			last := len(key) - 1
			array := x.walk("", key[:last], line).key(key[last])
			x.table = array.entry(x.entries[array])
			x.entries[array]++
			x.mark(array, line)
			x.mark(x.table, line)
		case strings.HasPrefix(statement, "["):
			x.table = x.walk("", key, line)
		default:
			x.walk(x.table, key, line)
		}
	}
}

// walk follows a dotted key from p, into the newest entry of any array.
func (x *lineIndex) walk(p path, key toml.Key, line int) path {
	for _, step := range key {
		p = p.key(step)
		x.mark(p, line)
		if n := x.entries[p]; n > 0 {
			p = p.entry(n - 1)
		}
	}
	return p
}

func (x *lineIndex) mark(p path, line int) {
	if x.lines[p] == 0 {
		x.lines[p] = line
	}
}
