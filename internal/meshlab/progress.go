package meshlab

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"
)

// progress tells the user what is happening: on a terminal in a line that is
// redrawn, and elsewhere in a new line every few seconds.
type progress struct {
	w          io.Writer
	period     time.Duration
	start, end string // around each status
	finish     string // after the last
}

func newProgress(w io.Writer) *progress {
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		return &progress{w: w, period: 500 * time.Millisecond, start: "\r", end: "\x1b[K", finish: "\n"}
	}
	return &progress{w: w, period: 3 * time.Second, end: "\n"}
}

func (p *progress) say(format string, args ...any) { fmt.Fprintf(p.w, format+"\n", args...) }

// during shows status while work, which should take about total, runs.
func (p *progress) during(total time.Duration, status func() string, work func() error) error {
	began := time.Now()
	show := func() {
		fmt.Fprintf(p.w, "%s  %2.0f/%.0f s   %s%s", p.start, min(time.Since(began), total).Seconds(), total.Seconds(), status(), p.end)
	}
	done := make(chan error, 1)
	go func() { done <- work() }()
	tick := time.NewTicker(p.period)
	defer tick.Stop()
	for {
		select {
		case <-tick.C:
			if time.Since(began) < total {
				show()
			}
		case err := <-done:
			show()
			fmt.Fprint(p.w, p.finish)
			return err
		}
	}
}
