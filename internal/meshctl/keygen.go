package meshctl

import (
	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/config"
)

func keygenCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "keygen",
		Short:   "Print a new mesh key",
		Long:    "Print a new mesh key. Make it once and copy it to every node. No daemon is needed.",
		Example: "  (umask 077; meshctl keygen > /etc/meshd/mesh.key)",
		Args:    noArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return write(cmd, config.GenerateKey()+"\n") },
	}
}
