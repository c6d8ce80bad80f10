package meshctl

import (
	"strconv"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

func nodesCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "nodes",
		Short: "List the nodes that can be reached, this one included",
		Args:  noArgs,
		RunE:  query(o, (*control.Client).Nodes, formatNodes),
	}
}

func formatNodes(nodes []api.Node) string {
	t := newTable("NAME", "HOPS", "ADDRESSES")
	for _, n := range nodes {
		t.add(n.Name, strconv.Itoa(n.Hops), listText(n.Addresses))
	}
	return t.String()
}
