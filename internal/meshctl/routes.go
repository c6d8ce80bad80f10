package meshctl

import (
	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
)

func routesCommand(o *options) *cobra.Command {
	var metric string
	cmd := &cobra.Command{
		Use:   "routes",
		Short: "List the path to each prefix",
		Long:  "List the path to each prefix, from this node on, and its cost under a metric.",
		Args:  noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			routes, err := o.client().Routes(cmd.Context(), metric)
			if err != nil {
				return err
			}
			return show(cmd, o, routes, formatRoutes)
		},
	}
	addMetricFlag(cmd, &metric)
	return cmd
}

func formatRoutes(routes []api.Route) string {
	if len(routes) == 0 {
		return "No routes. \"meshctl nodes\" lists the nodes and their addresses.\n"
	}
	t := newTable("DESTINATION", "METRIC", "COST", "PATH")
	for _, r := range routes {
		path := pathText(r.Path...)
		if r.MeshNextHop != "" {
			path += " (now by mesh, via " + pathText(r.MeshNextHop) + ")"
		}
		t.add(r.Destination.String(), r.Metric, decimalText(r.Cost), path)
	}
	return t.String()
}
