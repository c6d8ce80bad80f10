package meshlab

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/paper"
	"github.com/meshd/meshd/internal/scenario"
)

type paperFlags struct {
	seed             uint64
	full, json, hush bool
	plots            string
}

func paperCommand() *cobra.Command {
	var f paperFlags
	var names []string
	var list strings.Builder
	for _, e := range paper.Experiments() {
		names = append(names, e.Name)
		fmt.Fprintf(&list, "  %-15s %s\n", e.Name, e.Title)
	}
	choose := "choose one of " + strings.Join(names, ", ")
	cmd := &cobra.Command{
		Use:   "paper NAME",
		Short: "Repeat a paper's experiment, and set its figures beside ours",
		Long: "Repeat a paper's experiment with meshd's own code on virtual time, and set its figures beside ours.\n" +
			"The exit status is 1 if a figure is outside its tolerance or a claim is false.\n\n" +
			list.String() + "\ndocs/papers.md has the results and the assumptions.",
		Example:   "  meshlab paper path-bandwidth\n  meshlab paper qos-aodv --full --json --plots figures",
		ValidArgs: names,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usageError{errors.New(choose)}
			}
			e, ok := paper.Find(args[0])
			if !ok {
				return usageError{fmt.Errorf("no experiment is called %q; %s", args[0], choose)}
			}
			return f.run(cmd, e)
		},
	}
	cmd.Flags().BoolVar(&f.full, "full", false, "run the paper's whole size, which can take hours")
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON for scripts")
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "the first seed")
	cmd.Flags().StringVar(&f.plots, "plots", ".", "draw the plots as SVG files in `DIR`; \"\" for none")
	cmd.Flags().BoolVarP(&f.hush, "quiet", "q", false, "show no progress")
	return cmd
}

func (f paperFlags) run(cmd *cobra.Command, e paper.Experiment) error {
	if err := checkPlotDir(f.plots); err != nil {
		return usageError{fmt.Errorf("--plots: %w", err)}
	}
	notices := cmd.ErrOrStderr()
	if f.hush {
		notices = io.Discard
	}
	scenario.TradeMemoryForSpeed()
	meter := &runProgress{progress: newProgress(notices), began: time.Now()}
	r, err := e.Run(cmd.Context(), paper.Options{Full: f.full, Seed: f.seed, Progress: meter.update})
	fmt.Fprint(notices, meter.finish)
	if err != nil {
		return err
	}
	return f.present(r, cmd.OutOrStdout(), notices)
}

// present fails if the result misses the paper's.
func (f paperFlags) present(r *paper.Result, stdout, notices io.Writer) error {
	write := r.WriteText
	if f.json {
		write = r.WriteJSON
	}
	if err := errors.Join(write(stdout), f.draw(r.Plots, notices)); err != nil {
		return err
	}
	if r.Misses() > 0 {
		return fmt.Errorf("%s misses %d of its %d checks; docs/papers.md gives the known causes", r.Name, r.Misses(), r.Checks())
	}
	return nil
}

// checkPlotDir makes the directory, and fails before a long run if it takes no files.
func checkPlotDir(dir string) error {
	if dir == "" {
		return nil
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	probe, err := os.CreateTemp(dir, ".meshlab")
	if err != nil {
		return fmt.Errorf("cannot write in %q: %w", dir, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

func (f paperFlags) draw(plots []paper.Plot, notices io.Writer) error {
	if f.plots == "" {
		return nil
	}
	for _, p := range plots {
		path := filepath.Join(f.plots, p.Name+".svg")
		svg, err := p.Chart.SVG()
		if err == nil {
			err = os.WriteFile(path, svg, 0o666)
		}
		if err != nil {
			return err
		}
		fmt.Fprintf(notices, "drew %q\n", path)
	}
	return nil
}

// runProgress counts the runs of an experiment as they end.
type runProgress struct {
	*progress
	began time.Time

	mu    sync.Mutex
	shown time.Time
}

func (p *runProgress) update(done, total int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if done == total || time.Since(p.shown) >= p.period {
		p.shown = time.Now()
		fmt.Fprintf(p.w, "%s%d of %d runs done in %v%s", p.start, done, total, time.Since(p.began).Round(time.Second), p.end)
	}
}
