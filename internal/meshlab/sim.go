package meshlab

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/safetext"
	"github.com/meshd/meshd/internal/scenario"
	"github.com/meshd/meshd/internal/simreport"
)

const maxSeeds = 10_000

type simFlags struct {
	seed                   uint64
	seeds                  int
	json, check, log, hush bool
	html                   string
}

func simCommand() *cobra.Command {
	var f simFlags
	cmd := &cobra.Command{
		Use:   "sim SCENARIO.toml",
		Short: "Simulate a mesh on virtual time, without root",
		Long: `Simulate a mesh on virtual time, with meshd's own code on a model of the radio.
One seed always gives the same result. A scenario can be as short as this:

  topology = "grid:4x3"

  [[traffic]]
  kind = "call"
  count = 6
  reserve = { max_delay = "150ms" }

docs/simulator.md has every key, and examples/ has scenarios to start from.`,
		Example: "  meshlab sim examples/headline.toml\n  meshlab sim examples/village.toml --seeds 10 --html village.html",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usageError{errors.New("name one scenario file, as in meshlab sim examples/headline.toml")}
			}
			return f.run(cmd, args[0])
		},
	}
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "the first seed")
	cmd.Flags().IntVar(&f.seeds, "seeds", 1, "run `N` seeds in parallel, and give confidence intervals")
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON for scripts")
	cmd.Flags().StringVar(&f.html, "html", "", "also write a report with a map and charts to `FILE`")
	cmd.Flags().BoolVar(&f.check, "check", false, "only validate the scenario")
	cmd.Flags().BoolVar(&f.log, "log", false, "show the nodes' logs on stderr, in place of the progress")
	cmd.Flags().BoolVarP(&f.hush, "quiet", "q", false, "show no progress")
	return cmd
}

func (f simFlags) validate() error {
	switch {
	case f.seeds < 1 || f.seeds > maxSeeds:
		return fmt.Errorf("--seeds must be 1 to %d", maxSeeds)
	case f.seed > math.MaxUint64-uint64(f.seeds-1):
		return errors.New("--seed leaves no room for that many seeds; give a smaller one")
	case f.log && f.seeds > 1:
		return errors.New("--log would mix several runs; choose one with --seed, and leave out --seeds")
	}
	return nil
}

func (f simFlags) run(cmd *cobra.Command, path string) error {
	if err := f.validate(); err != nil {
		return usageError{err}
	}
	s, err := scenario.Load(path)
	if err != nil {
		return usageError{err}
	}
	for _, note := range s.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "meshlab: warning:", note)
	}
	if f.check {
		fmt.Fprintf(cmd.ErrOrStderr(), "%s is valid\n", safetext.Escape(path))
		return nil
	}
	if err := checkReportPath(f.html); err != nil {
		return usageError{fmt.Errorf("--html: %w", err)}
	}
	runs, err := f.simulate(cmd, s)
	if err != nil {
		return err
	}
	return f.present(cmd, simreport.New(s, runs))
}

func (f simFlags) simulate(cmd *cobra.Command, s *scenario.Scenario) ([]*scenario.Result, error) {
	scenario.TradeMemoryForSpeed()
	var hooks scenario.Hooks
	if f.log {
		log := bufio.NewWriter(cmd.ErrOrStderr())
		defer func() { _ = log.Flush() }() // there is nowhere to report its failure
		hooks.Log = log
	} else if !f.hush {
		meter := newSimProgress(cmd.ErrOrStderr(), s.Duration, f.seeds)
		defer meter.close()
		hooks.Progress = meter.update
	}
	return s.RunSeeds(cmd.Context(), f.seed, f.seeds, hooks)
}

// present prints first, so that a full disk does not cost the result.
func (f simFlags) present(cmd *cobra.Command, report *simreport.Report) error {
	write := report.WriteText
	if f.json {
		write = report.WriteJSON
	}
	if err := write(cmd.OutOrStdout()); err != nil || f.html == "" {
		return err
	}
	var page bytes.Buffer
	if err := report.WriteHTML(&page); err != nil {
		return err
	}
	return os.WriteFile(f.html, page.Bytes(), 0o666)
}

// checkReportPath fails before a long run if the report could not be written, or
// would replace something that is no page. It leaves the path as it was.
func checkReportPath(path string) error {
	if path == "" {
		return nil
	}
	info, err := os.Stat(path)
	if err != nil {
		file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if err != nil {
			return err
		}
		return errors.Join(file.Close(), os.Remove(path))
	}
	if !info.Mode().IsRegular() && !info.IsDir() {
		return nil // opening a pipe would disturb it
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	if first, err := bufio.NewReader(file).ReadByte(); err == nil && first != '<' {
		return fmt.Errorf("%q exists and is no HTML page; name another file", path)
	}
	return nil
}
