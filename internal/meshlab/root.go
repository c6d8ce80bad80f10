// Package meshlab holds the commands of the meshlab program, one to a file.
package meshlab

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/version"
	"github.com/meshd/meshd/pkg/unit"
)

// Exit statuses.
const (
	exitFailed      = 1
	exitUsage       = 2
	exitInterrupted = 130
)

// A usageError is a mistake on the command line.
type usageError struct{ error }

// Commands returns the tree of commands.
func Commands() *cobra.Command {
	root := &cobra.Command{
		Use:           "meshlab",
		Short:         "Run meshd on an emulated Wi-Fi channel, or simulate a mesh",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(demoCommand(), benchCommand(), simCommand(), paperCommand(), scrDesignCommand(), upCommand(), execCommand(), moveCommand(), downCommand(), serveCommand())
	return root
}

// Run carries out a command line and returns the exit status.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root, parsed := Commands(), false
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		fmt.Fprintln(stderr, "meshlab: interrupted")
		return exitInterrupted
	case !parsed || errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "meshlab: %v\nSee \"%s --help\".\n", err, cmd.CommandPath())
		return exitUsage
	default:
		fmt.Fprintln(stderr, "meshlab:", err)
		return exitFailed
	}
}

// checkHost fails if no lab can run here, and warns if one would run less well.
func checkHost(stderr io.Writer) error {
	if err := lab.CheckPrivileges(); err != nil {
		return err
	}
	for _, note := range lab.Shortcomings() {
		fmt.Fprintln(stderr, "meshlab: warning:", note)
	}
	return nil
}

const (
	topologyHelp = `line:6, grid:3x3, positions in metres such as "0,0 100,0", or FILE.toml`
	rateHelp     = "802.11a `RATE` of unicast frames, 6Mbit to 54Mbit (default: the topology file's, or 6Mbit)"
)

// parseTopology reads a topology and the --rate flag that may override its rate.
func parseTopology(text, rate string) (lab.Topology, error) {
	t, err := lab.ParseTopology(text)
	if err != nil || rate == "" {
		return t, err
	}
	if t.Radio.Rate, err = unit.ParseRate(rate); err == nil {
		err = t.Validate()
	}
	if err != nil {
		return t, fmt.Errorf("--rate: %w", err)
	}
	return t, nil
}
