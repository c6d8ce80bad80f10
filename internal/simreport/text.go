package simreport

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/meshd/meshd/internal/safetext"
)

// maxFlowRows keeps the summary of a large run on the screen.
const maxFlowRows = 40

// WriteText writes the tables for a terminal. A lone run has its flows listed.
func (r *Report) WriteText(w io.Writer) error {
	blocks := []string{safetext.Escape(r.Name+": "+r.subject()) + "\n"}
	if len(r.Runs) == 1 {
		each := flows(r.Runs[0])
		more := len(each.Rows) - maxFlowRows
		each.Rows = each.Rows[:min(len(each.Rows), maxFlowRows)]
		if blocks = append(blocks, each.text()); more > 0 {
			blocks[1] += fmt.Sprintf("and %d more, which --json and --html list\n", more)
		}
	}
	blocks = append(blocks, r.traffic().text(), r.mesh().text())
	if lines := r.verdict(); len(lines) > 0 {
		blocks = append(blocks, strings.Join(lines, "\n")+"\n")
	}
	_, err := io.WriteString(w, strings.Join(slices.DeleteFunc(blocks, func(b string) bool { return b == "" }), "\n"))
	return err
}

// text sets words to the left and figures to the right, which tabwriter cannot mix.
func (t table) text() string {
	if len(t.Rows) == 0 {
		return ""
	}
	rows, widths := slices.Concat([][]string{t.Head}, t.Rows), make([]int, len(t.Head))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(safetext.Escape(cell)))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = fmt.Sprintf("%*s", widths[i], safetext.Escape(cell)); t.Words[i] {
				cells[i] = fmt.Sprintf("%-*s", widths[i], safetext.Escape(cell))
			}
		}
		b.WriteString(strings.TrimRight(strings.Join(cells, "  "), " ") + "\n")
	}
	return b.String()
}
