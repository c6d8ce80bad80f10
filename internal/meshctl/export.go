package meshctl

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/export"
)

func exportCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:       "export netjson|dot",
		Short:     "Print the mesh's nodes and links as NetJSON or for Graphviz",
		Example:   "  meshctl export dot | neato -Tsvg >mesh.svg",
		ValidArgs: []string{"netjson", "dot"},
		Args: func(_ *cobra.Command, args []string) error {
			switch {
			case len(args) != 1 || args[0] != "netjson" && args[0] != "dot":
				return errors.New("export takes one format: netjson or dot")
			case args[0] == "dot" && o.asJSON:
				return errors.New("dot is not JSON; leave out --json, or export netjson")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			topology, err := o.client().Topology(cmd.Context())
			if err != nil {
				return err
			}
			if args[0] == "dot" {
				return write(cmd, string(export.Dot(topology)))
			}
			text, err := export.NetJSON(topology)
			if err != nil {
				return err
			}
			return write(cmd, string(text))
		},
	}
}
