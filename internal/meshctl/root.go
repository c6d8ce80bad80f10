// Package meshctl holds the commands of the meshctl program, one to a file.
package meshctl

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/safetext"
	"github.com/meshd/meshd/internal/version"
)

// Exit statuses, which scripts rely on.
const (
	exitDone    = 0
	exitFailed  = 1
	exitUsage   = 2
	exitRefused = 3
)

// A usageError is a mistake on the command line.
type usageError struct{ error }

// A refusal is the mesh's reason for not admitting a flow.
type refusal string

func (r refusal) Error() string { return "refused: " + string(r) }

// options holds the flags that every command takes.
type options struct {
	socket string
	asJSON bool
}

func (o *options) client() *control.Client { return control.NewClient(o.socket) }

// Run carries out a command line and returns the exit status.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := rootCommand()
	parsed := false
	root.PersistentPreRun = func(*cobra.Command, []string) { parsed = true }
	root.SetArgs(append([]string{}, args...)) // given nil, cobra reads os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return exitDone
	}
	fmt.Fprintln(stderr, "meshctl:", safetext.Escape(err.Error()))
	switch {
	case !parsed || errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "See \"%s --help\".\n", cmd.CommandPath())
		return exitUsage
	case errors.As(err, new(refusal)):
		return exitRefused
	}
	return exitFailed
}

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "meshctl",
		Short: "Inspect a running meshd and make reservations",
		Long: "meshctl inspects a running meshd and makes reservations through it.\n\n" +
			"Exit status: 0 done, 1 failed, 2 bad usage, 3 reservation refused.",
		Version:                    version.String(),
		Args:                       cobra.ArbitraryArgs,
		RunE:                       noSuchCommand,
		SuggestionsMinimumDistance: 2,
		SilenceUsage:               true,
		SilenceErrors:              true,
	}
	root.SetVersionTemplate("meshctl {{.Version}}\n")
	o := new(options)
	flags := root.PersistentFlags()
	flags.StringVar(&o.socket, "socket", cmp.Or(os.Getenv(api.SocketEnv), api.DefaultSocket),
		"`PATH` of meshd's control socket; "+api.SocketEnv+" sets the default")
	flags.BoolVar(&o.asJSON, "json", false, "print JSON, for scripts")
	root.AddCommand(keygenCommand(), statusCommand(o), neighborsCommand(o), nodesCommand(o), nodeCommand(o),
		routesCommand(o), groupsCommand(o), pingCommand(o), traceCommand(o), watchCommand(o),
		slotsCommand(o), flowsCommand(o), capacityCommand(o), reserveCommand(o), releaseCommand(o), reloadCommand(o))
	root.AddCommand(initCommand(o), doctorCommand(o))
	root.AddCommand(refusalsCommand(o), topCommand(o), exportCommand(o), captureCommand(o))
	return root
}

func noSuchCommand(root *cobra.Command, args []string) error {
	if len(args) == 0 {
		return usageError{errors.New("give a command, such as status, nodes or reserve")}
	}
	if near := root.SuggestionsFor(args[0]); len(near) > 0 {
		return usageError{fmt.Errorf("%q is not a command; did you mean %s?", args[0], strings.Join(near, " or "))}
	}
	return usageError{fmt.Errorf("%q is not a command", args[0])}
}

// noArgs is cobra.NoArgs, which would call a stray word an unknown command.
func noArgs(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes only flags, and %q is not one", cmd.Name(), args[0])
	}
	return nil
}
