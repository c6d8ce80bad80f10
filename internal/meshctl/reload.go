package meshctl

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/safetext"
)

func reloadCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "reload",
		Short: "Have meshd read its config and its keys again",
		Long: "Have meshd read its config and its keys again, as SIGHUP does, and show what has changed\n" +
			"and what needs a restart. If the config is wrong, the running one stays and the status is 1.",
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			result, err := o.client().Reload(cmd.Context())
			if err != nil {
				return listMistakes(cmd, err)
			}
			return show(cmd, o, result, formatReload)
		},
	}
}

// listMistakes prints all lines of an error but the last, and returns that.
func listMistakes(cmd *cobra.Command, err error) error {
	lines := strings.Split(err.Error(), "\n")
	for _, line := range lines[:len(lines)-1] {
		fmt.Fprintln(cmd.ErrOrStderr(), safetext.Escape(line))
	}
	return errors.New(lines[len(lines)-1])
}

func formatReload(r api.Reload) string {
	t := new(table)
	if len(r.Applied) > 0 {
		t.add("Applied:", strings.Join(r.Applied, ", "))
	}
	if len(r.NeedRestart) > 0 {
		t.add("Needs a restart:", strings.Join(r.NeedRestart, ", "))
	}
	for _, note := range r.Notes {
		t.add("Warning:", note)
	}
	if len(r.Applied)+len(r.NeedRestart) == 0 {
		return "Nothing has changed.\n" + t.String()
	}
	return t.String()
}
