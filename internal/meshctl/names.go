package meshctl

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/pkg/qosroute"
)

// oneNode checks the arguments of a command that is about one node.
func oneNode(cmd *cobra.Command, args []string) error {
	if len(args) != 1 || args[0] == "" {
		return fmt.Errorf(`%s takes the name of one node; "meshctl nodes" lists them`, cmd.Name())
	}
	return nil
}

// addMetricFlag leaves it to meshd to check the name, as only it knows the mixes.
func addMetricFlag(cmd *cobra.Command, metric *string) {
	cmd.Flags().StringVar(metric, "metric", "", "use the table of the metric `NAME` (default airtime)")
	cmd.Long += "\n\nA metric is a mix from the config's [metrics], or one of these:\n  " + strings.Join(qosroute.Names(), ", ")
	// This fails only for a flag that does not exist.
	_ = cmd.RegisterFlagCompletionFunc("metric", cobra.FixedCompletions(qosroute.Names(), cobra.ShellCompDirectiveNoFileComp))
}
