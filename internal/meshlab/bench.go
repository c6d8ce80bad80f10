package meshlab

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/bench"
)

type benchRun struct {
	options bench.Options
	archive bench.Archive
	only    []string
	asJSON  bool
}

func benchCommand() *cobra.Command {
	var b benchRun
	var cases strings.Builder
	for _, c := range bench.Cases() {
		fmt.Fprintf(&cases, "\n  %-12s %s", c.Name, c.Title)
	}
	cmd := &cobra.Command{
		Use:   "bench [NAME...]",
		Short: "Measure meshd beside its peers, in one run",
		Long: `Measure meshd and its peers in turn, several times, and hold the medians against
the targets. With no NAME every case runs, which takes about half an hour.
"make bench-tools" installs the peers. The cases are:
` + cases.String(),
		RunE: b.run,
	}
	set := cmd.Flags()
	set.IntVar(&b.options.Runs, "runs", 3, "measure everything `N` times")
	set.DurationVar(&b.options.Duration, "duration", 30*time.Second, "how long a radio transfer runs on meshd; other windows are a part of it, but 5s if it allows")
	set.StringVar(&b.options.Medium, "medium", "", "a `SCRIPT` that runs another radio medium, such as test/ns3/wifi")
	set.StringSliceVar(&b.only, "only", nil, "measure just these `CONTENDERS`, such as meshd,kernel")
	set.BoolVar(&b.asJSON, "json", false, "print the results as JSON")
	set.StringVar(&b.archive.Dir, "out", "", "save a Markdown table, SVG plots and the JSON in `DIR`, keeping its other cases")
	set.StringVar(&b.archive.Page, "page", "", "with --out, also put the table and plots into this Markdown `FILE`")
	return cmd
}

func (b *benchRun) parse(names []string) (err error) {
	if b.options.Cases, err = bench.Select(names); err != nil {
		return err
	}
	for _, name := range b.only {
		b.options.Only = append(b.options.Only, bench.Contender(name))
	}
	if b.archive.Page != "" && b.archive.Dir == "" {
		return errors.New("--page needs --out, for the plots")
	}
	return b.options.Validate()
}

// prepare finds out what would make the run fail, before it has taken its time.
func (b *benchRun) prepare(stderr io.Writer) error {
	if b.options.NeedsLab() {
		if err := checkHost(stderr); err != nil {
			return err
		}
		if err := b.options.CheckPrograms(); err != nil {
			return err
		}
	}
	if b.archive.Dir == "" {
		return nil
	}
	return b.archive.Prepare(b.options)
}

func (b *benchRun) run(cmd *cobra.Command, names []string) error {
	if err := b.parse(names); err != nil {
		return usageError{err}
	}
	b.options.Progress = cmd.ErrOrStderr()
	if err := b.prepare(cmd.ErrOrStderr()); err != nil {
		return err
	}
	r := bench.Run(cmd.Context(), b.options)
	errs := []error{b.print(cmd.OutOrStdout(), r), cmd.Context().Err()}
	if b.archive.Dir != "" && len(r.Rows) > 0 {
		errs = append(errs, b.archive.Save(r))
	}
	if len(r.Failures) > 0 {
		errs = append(errs, fmt.Errorf("%d of the measurements failed", len(r.Failures)))
	}
	return errors.Join(errs...)
}

func (b *benchRun) print(w io.Writer, r *bench.Report) error {
	if !b.asJSON {
		return r.WriteText(w)
	}
	encoder := json.NewEncoder(w)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}
