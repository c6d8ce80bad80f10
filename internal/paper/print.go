package paper

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

// WriteJSON writes the result for scripts. No list is null.
func (r *Result) WriteJSON(w io.Writer) error {
	out := struct {
		Result
		Reproduced bool `json:"reproduced"`
	}{*r, r.Misses() == 0}
	out.Tables, out.Figures, out.Claims, out.Notes = list(r.Tables), list(r.Figures), list(r.Claims), list(r.Notes)
	return json.NewEncoder(w).Encode(out)
}

func list[T any](items []T) []T { return append([]T{}, items...) }

// WriteText writes the result for a terminal. Its tables are Markdown too.
func (r *Result) WriteText(w io.Writer) error {
	blocks := []string{fmt.Sprintf("%s: %s\n%s\n%s\n", r.Name, r.Title, r.Source, r.Setup)}
	for _, t := range r.Tables {
		blocks = append(blocks, t.Title+":\n", t.grid().text())
	}
	if len(r.Figures) > 0 {
		blocks = append(blocks, r.figureGrid().text())
	}
	if len(r.Claims) > 0 {
		blocks = append(blocks, r.claimGrid().text())
	}
	for _, note := range r.Notes {
		blocks = append(blocks, note+"\n")
	}
	blocks = append(blocks, fmt.Sprintf("%d of %d checks met.\n", r.Checks()-r.Misses(), r.Checks()))
	_, err := io.WriteString(w, strings.Join(blocks, "\n"))
	return err
}

func (t Table) grid() grid {
	head := []string{t.Label}
	for _, c := range t.Columns {
		head = append(head, c.Name)
	}
	g := grid{rows: [][]string{head}, figures: len(t.Columns)}
	for _, row := range t.Rows {
		cells := []string{row.Label}
		for i, v := range row.Values {
			cells = append(cells, v.text(t.Columns[i].Decimals))
		}
		g.rows = append(g.rows, cells)
	}
	return g
}

func (r *Result) figureGrid() grid {
	g := grid{rows: [][]string{{"Figure", "Paper", "Ours", "Off by", "Tolerance", "Met"}}, figures: 4}
	for _, f := range r.Figures {
		decimals, off := 2, "-"
		if math.Abs(float64(f.Paper)) >= 100 {
			decimals = 0
		}
		if share := f.Ours/f.Paper - 1; !share.missing() {
			off = fmt.Sprintf("%+.1f%%", 100*share)
		}
		g.rows = append(g.rows, []string{f.What, f.Paper.text(decimals), f.Ours.text(decimals), off, fmt.Sprintf("%.0f%%", 100*f.Tolerance), verdict(f.Within)})
	}
	return g
}

func (r *Result) claimGrid() grid {
	g := grid{rows: [][]string{{"Claim", "Found", "Met"}}}
	for _, c := range r.Claims {
		g.rows = append(g.rows, []string{c.Claim, c.Found, verdict(c.Holds)})
	}
	return g
}

func verdict(met bool) string {
	if met {
		return "yes"
	}
	return "NO"
}

// A grid is a heading and its rows. After the first column come those of figures, set to the right.
type grid struct {
	rows    [][]string
	figures int
}

func (g grid) text() string {
	lines := make([]string, len(g.rows)+1) // the last is the rule under the heading
	for column := range g.rows[0] {
		width := 3
		for _, row := range g.rows {
			width = max(width, utf8.RuneCountInString(row[column]))
		}
		format, rule := "| %-*s ", strings.Repeat("-", width)
		if column >= 1 && column <= g.figures {
			format, rule = "| %*s ", rule[1:]+":"
		}
		for i, row := range g.rows {
			lines[i] += fmt.Sprintf(format, width, row[column])
		}
		lines[len(g.rows)] += "| " + rule + " "
	}
	return strings.Join(slices.Concat(lines[:1], lines[len(g.rows):], lines[1:len(g.rows)]), "|\n") + "|\n"
}
