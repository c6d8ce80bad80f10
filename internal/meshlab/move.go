package meshlab

import (
	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/layout"
)

func moveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "move NODE X Y",
		Short:   "Carry a node to a position, in metres",
		Example: "  meshlab move n2 5000 0",
		Args:    cobra.ExactArgs(3),
		RunE: func(_ *cobra.Command, args []string) error {
			to, err := layout.ParsePosition(args[1], args[2])
			if err != nil {
				return usageError{err}
			}
			s, p, err := openSite()
			if err != nil {
				return err
			}
			number, err := parseNode(args[0], len(p.Topology.Positions))
			if err != nil {
				return err
			}
			return s.ask(request{Node: number, To: to})
		},
	}
	cmd.Flags().SetInterspersed(false) // A negative coordinate is no flag.
	return cmd
}
