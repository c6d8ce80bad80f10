package bench

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/lab"
)

// rest comes before each case, so that queues drain and leases lapse.
const rest = time.Second

// Options says what to measure, and how.
type Options struct {
	Cases []Case
	// Only, unless empty, leaves out every other contender.
	Only []Contender
	Runs int
	// Duration is that of a transfer on meshd's radios. The other times follow from it.
	Duration time.Duration
	// Medium is the script of a radio medium, or empty for the built-in one.
	Medium string
	// Progress gets a line for each measurement.
	Progress io.Writer
}

// Validate reports whether the options make sense.
func (o Options) Validate() error {
	const mostRuns, longest = 100, 5 * time.Minute // All cases of a setting must fit into the hour that ns-3 runs for.
	if o.Runs < 1 || o.Runs > mostRuns {
		return fmt.Errorf("--runs must be from 1 to %d, not %d", mostRuns, o.Runs)
	}
	if o.Duration < time.Second || o.Duration > longest {
		return fmt.Errorf("--duration must be from 1s to 5m, not %s", o.Duration)
	}
	for _, c := range o.Only {
		if !slices.Contains(contenders, c) {
			return fmt.Errorf("--only: there is no contender %q: the contenders are %v", c, contenders)
		}
	}
	if len(o.entrants(o.Cases)) == 0 {
		return errors.New("--only names no contender of these cases")
	}
	return nil
}

// NeedsLab reports whether any case makes namespaces.
func (o Options) NeedsLab() bool {
	return slices.ContainsFunc(o.Cases, func(c Case) bool { return c.setting != inProcess })
}

// CheckPrograms finds out what is not installed, before any case has taken its time.
func (o Options) CheckPrograms() error {
	var errs []error
	for _, c := range o.entrants(o.Cases) {
		errs = append(errs, c.installed())
	}
	if slices.ContainsFunc(o.Cases, func(c Case) bool { return c.Name == "ping" }) {
		errs = append(errs, need("ping"))
	}
	return errors.Join(errs...)
}

// entrants returns the contenders that take part in any of the cases.
func (o Options) entrants(cases []Case) []Contender {
	return slices.DeleteFunc(slices.Clone(contenders), func(c Contender) bool {
		return len(o.Only) > 0 && !slices.Contains(o.Only, c) || len(casesOf(c, cases)) == 0
	})
}

func casesOf(c Contender, cases []Case) []Case {
	return slices.DeleteFunc(slices.Clone(cases), func(k Case) bool { return !slices.Contains(k.contenders, c) })
}

// A heat is the cases that one contender runs on one bring-up.
type heat struct {
	run       int
	contender Contender
	cases     []Case
}

// heats has the contenders of a setting follow each other, and a different one lead each run.
func (o Options) heats() (heats []heat) {
	for run := range o.Runs {
		for left := o.Cases; len(left) > 0; {
			shared := 1
			for shared < len(left) && left[shared].setting == left[0].setting {
				shared++
			}
			entrants := o.entrants(left[:shared])
			for i := range entrants {
				c := entrants[(i+run)%len(entrants)]
				heats = append(heats, heat{run + 1, c, casesOf(c, left[:shared])})
			}
			left = left[shared:]
		}
	}
	return heats
}

// Run measures the cases. What fails is noted in the report, and the rest goes
// on. If ctx ends, the report has what was measured until then.
func Run(ctx context.Context, o Options) *Report {
	r := newReport(o)
	for _, h := range o.heats() {
		if ctx.Err() == nil {
			h.runInto(ctx, o, r)
		}
	}
	r.summarise()
	return r
}

func (h heat) runInto(ctx context.Context, o Options, r *Report) {
	say := func(c Case, text string) {
		fmt.Fprintf(o.Progress, "run %d/%d  %-11s  %-12s  %s\n", h.run, o.Runs, c.Name, h.contender, text)
	}
	t := &trial{options: o, contender: h.contender}
	defer func() {
		if err := t.down(); err != nil {
			fmt.Fprintln(o.Progress, "meshlab: warning: could not clean up:", err)
		}
	}()
	upErr := t.up(ctx, h.cases[0].setting)
	for _, c := range h.cases {
		s, err := sample{}, upErr
		if err == nil {
			s, err = t.sample(ctx, c)
		}
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			r.Failures = append(r.Failures, Failure{c.Name, h.contender, h.run, err.Error()})
			say(c, "failed: "+err.Error())
		default:
			r.add(c, h.contender, s)
			say(c, s.text(c))
		}
	}
}

// A sample is what one run of a case gave.
type sample struct {
	values []float64
	// lag is how far the medium fell behind meanwhile.
	lag time.Duration
}

func (t *trial) sample(ctx context.Context, c Case) (sample, error) {
	_, err := t.mediumStats()
	if err := errors.Join(err, pause(ctx, rest)); err != nil {
		return sample{}, err
	}
	values, err := c.measure(ctx, t)
	stats, statsErr := t.mediumStats()
	return sample{values, stats.WorstLag}, errors.Join(t.check(), err, statsErr)
}

func (t *trial) mediumStats() (lab.MediumStats, error) {
	if t.medium == nil {
		return lab.MediumStats{}, nil
	}
	return t.medium.Stats()
}

func (s sample) text(c Case) string {
	var parts []string
	for i, v := range s.values {
		f := Figure{Values: []float64{v}, Median: v, Least: v, Greatest: v}
		parts = append(parts, fmt.Sprintf("%s: %s", label(c.rows[i].name, c.rows[i].unit), f.text(c.rows[i].unit)))
	}
	if s.lag > 0 {
		parts = append(parts, "medium's lag: "+number(in(time.Millisecond, s.lag))+" ms")
	}
	return strings.Join(parts, "; ")
}
