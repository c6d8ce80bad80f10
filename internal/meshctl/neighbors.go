package meshctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

func neighborsCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:     "neighbors",
		Aliases: []string{"neighbours"},
		Short:   "List the nodes that have a two-way link to this one",
		Args:    noArgs,
		RunE:    query(o, (*control.Client).Neighbors, formatNeighbors),
	}
}

func formatNeighbors(neighbors []api.Neighbor) string {
	if len(neighbors) == 0 {
		return "No neighbors. \"meshctl status\" shows whether interfaces are up and frames are dropped.\n"
	}
	t := newTable("NAME", "INTERFACE", "ACCESS", "DELIVERY", "HEARD", "QUEUED")
	for _, n := range neighbors {
		access := n.Access
		if n.Differs != "" {
			access += " (it has " + n.Differs + ")"
		}
		t.add(n.Name, n.Interface, access, percentText(n.Delivery),
			fmt.Sprintf("%dms ago", n.LastHeardMS), fmt.Sprintf("%dB", n.QueuedBytes))
	}
	return t.String()
}
