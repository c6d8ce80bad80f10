package meshctl

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/safetext"
)

// released is the answer of the release command.
type released struct {
	ID string `json:"released"`
}

func releaseCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:     "release ID",
		Short:   "End a reservation",
		Example: "  meshctl release barn-1",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New(`release takes the ID of one flow; "meshctl flows" lists them`)
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := o.client().Release(cmd.Context(), args[0]); err != nil {
				return err
			}
			return show(cmd, o, released{args[0]}, func(r released) string { return "Released " + safetext.Escape(r.ID) + ".\n" })
		},
	}
}
