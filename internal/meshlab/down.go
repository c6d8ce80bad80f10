package meshlab

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/lab"
)

func downCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "down",
		Short: "End the lab and every process inside it",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			s, err := currentSite()
			if err != nil {
				return err
			}
			if _, err := os.Stat(s.dir()); errors.Is(err, os.ErrNotExist) {
				fmt.Fprintln(cmd.OutOrStdout(), "No lab is up.")
				return nil
			}
			if err := lab.CheckPrivileges(); err != nil {
				return err
			}
			if err := s.ask(request{Down: true}); err != nil && !errors.Is(err, errServerGone) {
				return err
			}
			return s.remove()
		},
	}
}
