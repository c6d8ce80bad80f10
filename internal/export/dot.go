package export

import (
	"fmt"
	"strings"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/safetext"
)

// In a label Graphviz expands backslashes and HTML's entities.
var labelEscaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;")

var linkStyles = map[string]string{"radio": "solid", "wire": "bold", "tunnel": "dashed"}

// Dot returns an undirected graph for Graphviz. Nodes are numbered, so that names
// appear only in labels.
func Dot(t api.Topology) []byte {
	b := []byte("graph mesh {\n\toverlap=false\n\tnode [shape=box, style=rounded]\n\tedge [fontsize=10]\n")
	numbers := make(map[string]int, len(t.Nodes))
	for i, s := range t.Nodes {
		numbers[s.Name] = i
		lines := []string{s.Name}
		if len(s.Addresses) > 0 {
			lines = append(lines, s.Addresses[0].Addr().String())
		}
		b = fmt.Appendf(b, "\tn%d [label=%s", i, label(lines...))
		if i == 0 {
			b = append(b, ", penwidth=2"...)
		}
		b = append(b, "]\n"...)
	}
	for _, l := range t.Links {
		style, known := linkStyles[l.Kind]
		if !known {
			style = "dotted"
		}
		b = fmt.Appendf(b, "\tn%d -- n%d [label=%s, style=%s]\n", numbers[l.From], numbers[l.To],
			label(fmt.Sprintf("%v %.0f%%", l.Rate, 100*l.Delivery)), style)
	}
	return append(b, "}\n"...)
}

func label(lines ...string) string {
	for i, line := range lines {
		lines[i] = labelEscaper.Replace(safetext.Escape(line))
	}
	return `"` + strings.Join(lines, `\n`) + `"`
}
