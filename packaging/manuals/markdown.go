package main

import (
	"regexp"
	"strings"
)

var (
	link  = regexp.MustCompile(`\[([^\[\]]+)\]\([^)]+\)`)
	table = regexp.MustCompile(`(?m)(^\|.*\|\n){3,}`)
)

// forTerminal keeps the text of each link, and turns tables, which roff lets
// run off the screen, into lists.
func forTerminal(markdown string) string {
	return table.ReplaceAllStringFunc(link.ReplaceAllString(markdown, "$1"), definitions)
}

// definitions makes the first cell of each row a term and the last its
// meaning. Those between follow under the names of their columns.
func definitions(table string) string {
	rows := strings.Split(strings.TrimSpace(table), "\n")
	heads := cells(rows[0])
	var list strings.Builder
	for _, row := range rows[2:] {
		c := cells(row)
		last := min(len(c), len(heads)) - 1
		list.WriteString(c[0] + "\n: " + c[last])
		for i := 1; i < last; i++ {
			if c[i] != "" {
				list.WriteString(" (" + heads[i] + ": " + c[i] + ")")
			}
		}
		list.WriteString("\n\n")
	}
	return list.String()
}

func cells(row string) []string {
	all := strings.Split(strings.TrimSuffix(strings.TrimPrefix(row, "|"), " |"), " |")
	for i := range all {
		all[i] = strings.TrimSpace(all[i])
	}
	return all
}
