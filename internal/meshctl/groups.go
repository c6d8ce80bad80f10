package meshctl

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
)

func groupsCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "groups",
		Short: "List multicast groups, their members and the paths to them",
		Args:  noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			groups, err := o.client().Groups(cmd.Context())
			if err != nil {
				return err
			}
			return show(cmd, o, groups, formatGroups)
		},
	}
}

func formatGroups(groups []api.Group) string {
	if len(groups) == 0 {
		return "No groups. One appears when a program joins it, or sends to it, on the mesh's device.\n"
	}
	t := newTable("GROUP", "SENT FROM", "MEMBER", "SOURCES", "PATH")
	for _, g := range groups {
		group, senders := g.Address.String(), addressesText(g.Senders)
		if len(g.Members) == 0 {
			t.add(group, senders, "", "", "")
		}
		for _, m := range g.Members {
			t.add(group, senders, m.Name, cmp.Or(addressesText(m.Sources), "any"), pathText(m.Path...))
		}
	}
	return t.String() + formatMeshes(groups)
}

func addressesText(addrs []netip.Addr) string {
	texts := make([]string, len(addrs))
	for i, a := range addrs {
		texts[i] = a.String()
	}
	return strings.Join(texts, ", ")
}
