package meshlab

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/meshd/meshd/internal/api"
)

type row struct{ label, value string }

// writeTable sets runs of one scenario side by side.
func writeTable(w io.Writer, runs []outcome) error {
	var lines []string
	for column, o := range runs {
		for i, r := range o.rows() {
			if column == 0 {
				lines = append(lines, fmt.Sprintf("%-32s", r.label))
			}
			lines[i] += fmt.Sprintf("%14s", r.value)
		}
	}
	_, err := fmt.Fprintf(w, "\n%s\n", strings.Join(lines, "\n"))
	return err
}

// rows has the same labels for every run of a scenario.
func (o outcome) rows() []row {
	rows := []row{{"", o.Forwarder.title()}}
	for _, c := range o.Calls {
		for _, s := range []streamResult{c.There, c.Back} {
			rows = append(rows,
				row{"call " + s.arrow() + " lost", fmt.Sprintf("%.1f%%", s.LossPercent)},
				row{"  one-way delay, median", s.delay(s.P50MS)},
				row{"  one-way delay, 99% within", s.delay(s.P99MS)})
		}
		rows = append(rows, row{"call's promised delay", promise(c.Reservation)})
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
		row{"MAC retries", strconv.FormatUint(o.Medium.Retries, 10)},
		row{"emulator's worst lag", fmt.Sprintf("%.1f ms", o.Medium.WorstLagMS)})
}

func (s streamResult) delay(ms float64) string {
	if s.Received == 0 {
		return "-"
	}
	return fmt.Sprintf("%.1f ms", ms)
}

func promise(f *api.Flow) string {
	switch {
	case f == nil:
		return "none"
	case f.State == api.FlowRefused:
		return "refused"
	default:
		return fmt.Sprintf("%.1f ms", f.DelayBoundMS)
	}
}
