package meshlab

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/meshd/meshd/internal/api"
)

type row struct{ label, value string }

// writeTable sets runs of one scenario side by side. Several calls would make
// that too long to read, so they get a list of their own before it.
func writeTable(w io.Writer, runs []outcome) error {
	for _, o := range runs {
		if len(o.Calls) > 1 {
			if err := writeCalls(w, o); err != nil {
				return err
			}
		}
	}
	var lines []string
	for column, o := range runs {
		for i, r := range o.rows() {
			if column == 0 {
				lines = append(lines, fmt.Sprintf("%-28s", r.label))
			}
			lines[i] += fmt.Sprintf(" %19s", r.value)
		}
	}
	_, err := fmt.Fprintf(w, "\n%s\n", strings.Join(lines, "\n"))
	return err
}

// rows has the same labels for every run of a scenario.
func (o outcome) rows() []row {
	rows := []row{{"", o.Forwarder.title()}}
	switch {
	case len(o.Calls) == 1:
		rows = append(rows, o.Calls[0].rows()...)
	case len(o.Calls) > 1:
		rows = append(rows, o.Admission.rows()...)
	}
	if o.CarryAway != nil {
		rows = append(rows, o.CarryAway.rows(o.Calls[0])...)
	}
	if o.Group != nil {
		rows = append(rows, o.Group.rows()...)
	}
	for _, d := range o.Downloads {
		rows = append(rows, row{"download " + d.arrow(), kilobits(d.Goodput)})
	}
	if len(o.Downloads) > 1 {
		rows = append(rows, row{"downloads together", kilobits(o.DownloadsTotal)})
	}
	for _, f := range o.Floods {
		rows = append(rows, row{"flood " + f.arrow() + " delivered", kilobits(f.Rate)})
	}
	return append(rows,
		row{"launch to first echo", o.FirstEcho.text()},
		row{"MAC retries", strconv.FormatUint(o.Medium.Retries, 10)},
		row{"emulator's worst lag", fmt.Sprintf("%.1f ms", o.Medium.WorstLagMS)})
}

func (s streamResult) delay(ms float64) string {
	if s.Received == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f ms", ms)
}

func (s streamResult) loss() string { return fmt.Sprintf("%.1f%%", s.LossPercent) }

func (c callResult) rows() []row {
	var rows []row
	for _, s := range []streamResult{c.There, c.Back} {
		rows = append(rows,
			row{"call " + s.arrow() + " lost", s.loss()},
			row{"  one-way delay, median", s.delay(s.P50MS)},
			row{"  one-way delay, 99% within", s.delay(s.P99MS)})
	}
	return append(rows, row{"stated delay bound", c.Reservation.bound()}, row{"promise", c.Reservation.verdict()})
}

func (a *admission) rows() []row {
	admitted, refused, kept := "-", "-", "-"
	if a != nil {
		admitted, refused, kept = strconv.Itoa(a.Admitted), strconv.Itoa(a.Refused), strconv.Itoa(a.Kept)
	}
	return []row{{"calls admitted", admitted}, {"calls refused", refused}, {"promises kept", kept}}
}

func (r *reservation) bound() string {
	if r == nil || !r.admitted() {
		return "none"
	}
	return boundOf(r.Flow)
}

func boundOf(f api.Flow) string {
	if f.Estimated {
		return fmt.Sprintf("%.1f ms (estimate)", f.DelayBoundMS)
	}
	return fmt.Sprintf("%.1f ms", f.DelayBoundMS)
}

func (r *reservation) verdict() string {
	switch {
	case r == nil:
		return "none"
	case !r.admitted():
		return "refused"
	}
	verdict := keptOrBroken(r.Kept)
	if r.FinalState != api.FlowReserved {
		verdict += ", " + strings.Trim(strconv.Quote(string(r.FinalState)), `"`)
	}
	return verdict
}

func keptOrBroken(kept bool) string {
	if kept {
		return "kept"
	}
	return "broken"
}

// writeCalls gives each call of a run a line.
func writeCalls(w io.Writer, o outcome) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(table, "\nCalls on %s:\n", o.Forwarder.title())
	fmt.Fprintln(table, "call\tport\tlost there\tlost back\tp99 there\tp99 back\tbound\tpromise\t")
	for _, c := range o.Calls {
		fmt.Fprintf(table, "%s\t%d\t%s\t%s\t%s\t%s\t%s\t%s\t\n", c.There.bothWays(), c.Port, c.There.loss(), c.Back.loss(),
			c.There.delay(c.There.P99MS), c.Back.delay(c.Back.P99MS), c.Reservation.bound(), c.Reservation.verdict())
	}
	return table.Flush()
}
