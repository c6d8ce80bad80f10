package meshlab

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
)

func execCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "exec NODE COMMAND [ARG...]",
		Short:   "Run a command inside a node",
		Example: "  meshlab exec n1 ping 10.77.0.3\n  meshlab exec n2 meshctl slots",
		Args:    cobra.MinimumNArgs(2),
		RunE:    func(_ *cobra.Command, args []string) error { return execIn(args[0], args[1:]) },
	}
	cmd.Flags().SetInterspersed(false) // Flags after NODE are the command's.
	return cmd
}

// execIn replaces this process with the command, so that the terminal, signals
// and the exit status are all the command's own.
func execIn(nodeName string, command []string) error {
	if command[0] == "--" && len(command) > 1 {
		command = command[1:]
	}
	s, p, err := openSite()
	if err != nil {
		return err
	}
	nodes := s.nodes(p)
	number, err := parseNode(nodeName, len(nodes))
	if err != nil {
		return err
	}
	node := nodes[number-1]
	err = os.Setenv(api.SocketEnv, lab.SocketPath(s.dir(), node))
	if !p.Plain {
		// The meshctl that belongs to the lab's daemons comes first.
		err = errors.Join(err, os.Setenv("PATH", filepath.Dir(p.Programs.Meshctl)+":"+os.Getenv("PATH")))
	}
	if err != nil {
		return err
	}
	path, err := exec.LookPath(command[0])
	if err != nil {
		return err
	}
	return node.Exec(path, command)
}
