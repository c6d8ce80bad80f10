package meshctl

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

func groupsCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "groups",
		Short: "List multicast groups, their members and the paths to them",
		Args:  noArgs,
		RunE:  query(o, (*control.Client).Groups, formatGroups),
	}
}

func formatGroups(groups []api.Group) string {
	if len(groups) == 0 {
		return "No groups. One appears when a program joins it, or sends to it, on the mesh's device.\n"
	}
	t := newTable("GROUP", "SENT FROM", "MEMBER", "SOURCES", "PATH")
	for _, g := range groups {
		group, senders := g.Address.String(), listText(g.Senders)
		if len(g.Members) == 0 {
			t.add(group, senders, "", "", "")
		}
		for _, m := range g.Members {
			t.add(group, senders, m.Name, cmp.Or(listText(m.Sources), "any"), pathText(m.Path...))
		}
	}
	return t.String() + formatMeshes(groups)
}
