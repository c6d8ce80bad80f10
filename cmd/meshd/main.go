// Command meshd runs one node of a mesh network that keeps reservations.
package main

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/daemon"
	"github.com/meshd/meshd/internal/journal"
	"github.com/meshd/meshd/internal/loglimit"
	"github.com/meshd/meshd/internal/version"
)

const (
	exitFailed   = 1
	exitBadInput = 2 // in the arguments or the config
)

// A runError is a failure of the daemon, as opposed to one of its input.
type runError struct{ error }

func main() {
	// A crash ends by SIGABRT. Go's own status for it is exitBadInput, after
	// which systemd does not restart meshd.
	debug.SetTraceback("crash")
	err := newCommand().Execute()
	if err == nil {
		return
	}
	fmt.Fprint(os.Stderr, journal.LastWords("meshd", err))
	if errors.As(err, new(runError)) {
		os.Exit(exitFailed)
	}
	os.Exit(exitBadInput)
}

func newCommand() *cobra.Command {
	var path string
	var check, example, verbose, showVersion bool
	cmd := &cobra.Command{
		Use:   "meshd",
		Short: "Run a node of a mesh network that keeps reservations",
		Long: "meshd runs one node of a mesh network in the foreground, until SIGTERM or SIGINT.\n" +
			"SIGHUP reloads the config. Use meshctl to talk to a running meshd.",
		Args:              cobra.NoArgs,
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		RunE: func(cmd *cobra.Command, _ []string) error {
			// Cobra's way to word this needs text/template, beside which the linker keeps
			// every unused method. That would cost megabytes of resident memory.
			if showVersion {
				fmt.Fprintln(cmd.OutOrStdout(), "meshd", version.String())
				return nil
			}
			if example {
				fmt.Fprint(cmd.OutOrStdout(), config.Example)
				return nil
			}
			reload := make(chan os.Signal, 1)
			if !check { // before anything slow, since SIGHUP would end the process
				signal.Notify(reload, syscall.SIGHUP)
			}
			cfg, err := config.Load(path)
			if err != nil {
				return err
			}
			if check {
				reportValid(cmd, path, cfg)
				return nil
			}
			return run(cmd, daemon.Options{Config: cfg, ConfigPath: path, Reload: reload}, verbose)
		},
	}
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return fmt.Errorf("%w; see meshd --help", err) })
	flags := cmd.Flags()
	flags.StringVarP(&path, "config", "c", config.DefaultPath, "read the config from `FILE`")
	flags.BoolVar(&check, "check", false, "validate the config and exit: 0 if it is right, 2 if not")
	flags.BoolVar(&example, "example", false, "print a commented config and exit")
	flags.BoolVar(&verbose, "verbose", false, "log debugging detail too")
	flags.BoolVar(&showVersion, "version", false, "print the version and exit")
	cmd.MarkFlagsMutuallyExclusive("check", "example")
	return cmd
}

func reportValid(cmd *cobra.Command, path string, cfg *config.Config) {
	for _, note := range cfg.Notes {
		fmt.Fprintln(cmd.ErrOrStderr(), "meshd:", note)
	}
	fmt.Fprintln(cmd.OutOrStdout(), path, "is valid")
}

func run(cmd *cobra.Command, opts daemon.Options, verbose bool) error {
	signal.Ignore(syscall.SIGPIPE) // the log's reader may go away
	ctx, stop := signal.NotifyContext(cmd.Context(), syscall.SIGTERM, syscall.SIGINT)
	defer stop()

	queue := journal.NewQueue(cmd.ErrOrStderr())
	defer queue.Close()
	level := slog.LevelInfo
	if verbose {
		level = slog.LevelDebug
	}
	limited := loglimit.New(journal.NewHandler(queue, level))
	opts.Log = slog.New(limited)
	opts.LostLines = func() uint64 { return limited.LeftOut() + queue.Dropped() }

	if err := daemon.Run(ctx, opts); err != nil {
		return runError{fmt.Errorf("cannot run: %w", err)}
	}
	return nil
}
