package meshctl

import (
	"encoding/json"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/safetext"
)

func watchCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "watch",
		Short: "Print changes in the mesh as they happen",
		Long: `Print a line for each change: interfaces and links that go up or down, nodes that
join or leave, routes, the sync of mesh time, and the states of flows. With --json
each line is one object.

The command runs until it is interrupted. It ends with status 1 if meshd stops, or if
its output is not read and events would be lost.`,
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.client().Watch(cmd.Context(), func(e api.Event) error { return showEvent(cmd, o, e) })
		},
	}
}

func showEvent(cmd *cobra.Command, o *options, e api.Event) error {
	if !o.asJSON {
		return write(cmd, e.Time.Format("15:04:05.000  ")+safetext.Escape(eventText(e))+"\n")
	}
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	return write(cmd, string(line)+"\n")
}

// eventText goes by the fields that are set, so it can show a newer meshd's kinds too.
func eventText(e api.Event) string {
	details := slices.DeleteFunc([]string{
		e.Node, e.Interface, nonZero(e.Destination, netip.Prefix.String), e.Flow, string(e.State),
		estimate(nonZero(e.DelayBoundMS, millisText), e.Estimated), pathText(e.Path...), e.Reason,
	}, func(s string) bool { return s == "" })
	kind := strings.ReplaceAll(string(e.Kind), "_", " ")
	if len(details) == 0 {
		return kind
	}
	return kind + ": " + strings.Join(details, ", ")
}
