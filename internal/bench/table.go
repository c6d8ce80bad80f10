package bench

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
)

// WriteText prints a block for each row, with a line for each contender.
func (r *Report) WriteText(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "%s\n\nCASE\tQUANTITY\tCONTENDER\tMEDIAN (RANGE)\tRATIO\tTARGET\tVERDICT\n", r.caption())
	for _, row := range r.Rows {
		for i, f := range row.Figures {
			if i == 0 {
				fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", row.Case, label(row.Name, row.Unit),
					f.Contender.title(), f.text(row.Unit), row.ratioText(), row.Target.text(), row.Verdict)
			} else {
				fmt.Fprintf(table, "\t\t%s\t%s\t\t\t\n", f.Contender.title(), f.text(row.Unit))
			}
		}
	}
	for _, f := range r.Failures {
		fmt.Fprintf(table, "\n%s: %q\n", f.text(), f.Error)
	}
	return table.Flush()
}

// markdown returns the table, and the plots as they are found under dir.
func (r *Report) markdown(dir string) string {
	var b strings.Builder
	line := func(cells ...string) { fmt.Fprintf(&b, "| %s |\n", strings.Join(cells, " | ")) }
	fmt.Fprintf(&b, "%s\n\n", r.caption())
	line("Case", "Quantity", "meshd", "Peers", "Ratio", "Target", "Verdict", "Medium's worst lag, ms")
	line(slices.Repeat([]string{"---"}, 8)...)
	for i, row := range r.Rows {
		var name, own, lag string
		var peers []string
		worstLag := 0.0
		for _, f := range row.Figures {
			if worstLag = max(worstLag, f.WorstLagMS); f.Contender == Meshd {
				own = f.text(row.Unit)
			} else {
				peers = append(peers, f.Contender.title()+" "+f.text(row.Unit))
			}
		}
		if i == 0 || r.Rows[i-1].Case != row.Case {
			if name = fmt.Sprintf("%s (`%s`)", row.Title, row.Case); worstLag > 0 {
				lag = number(worstLag)
			}
		}
		verdict := string(row.Verdict)
		if row.Verdict == Missed {
			verdict = "**" + verdict + "**"
		}
		line(name, label(row.Name, row.Unit), own, strings.Join(peers, "<br>"), row.ratioText(), row.Target.text(), verdict, lag)
	}
	for _, f := range r.Failures {
		fmt.Fprintf(&b, "\n%s, and is left out.\n", f.text())
	}
	for _, p := range r.plots() {
		fmt.Fprintf(&b, "\n![%s](%s)\n", p.Title, strings.TrimPrefix(dir+"/"+p.file, "./"))
	}
	return b.String()
}

func (r *Report) caption() string {
	var counts []int
	for _, row := range r.Rows {
		for _, f := range row.Figures {
			counts = append(counts, len(f.Values))
		}
	}
	runs := "no runs"
	if len(counts) > 0 {
		least, most := slices.Min(counts), slices.Max(counts)
		switch runs = fmt.Sprint(most, " runs"); {
		case least < most:
			runs = fmt.Sprint(least, " to ", runs)
		case most == 1:
			runs = "1 run"
		}
	}
	return fmt.Sprintf("Medians and ranges of %s, with a duration of %g s. Radio medium: %s.\nHost: %s.", runs, r.DurationS, r.Medium, r.Host)
}

func (f Failure) text() string {
	return fmt.Sprintf("Run %d of %s failed on %s", f.Run, f.Case, f.Contender.title())
}

func label(name, unit string) string {
	if unit == yesOrNo {
		return name
	}
	return name + ", " + unit
}

func (f Figure) text(unit string) string {
	switch {
	case unit == yesOrNo:
		yes := 0.0
		for _, v := range f.Values {
			yes += v
		}
		return fmt.Sprintf("%g of %d", yes, len(f.Values))
	case number(f.Least) == number(f.Greatest):
		return number(f.Median)
	default:
		return fmt.Sprintf("%s (%s–%s)", number(f.Median), number(f.Least), number(f.Greatest))
	}
}

func (r Row) ratioText() string {
	if r.Ratio == nil {
		return ""
	}
	return number(*r.Ratio) + "× " + r.Peer.title()
}

func (t Target) text() string {
	switch {
	case t.Kind == "" || t.Kind == Always:
		return string(t.Kind)
	case t.OfRatio:
		return fmt.Sprintf("%s %g×", t.Kind, t.Limit)
	default:
		return fmt.Sprintf("%s %g", t.Kind, t.Limit)
	}
}

// number keeps three digits, or all of those before the point.
func number(v float64) string {
	if v >= 100 || v == math.Trunc(v) {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}
