package meshctl

import (
	"slices"
	"strings"

	"github.com/meshd/meshd/internal/api"
)

// formatMeshes returns a table of the groups that have a mesh, or nothing.
func formatMeshes(groups []api.Group) string {
	if !slices.ContainsFunc(groups, func(g api.Group) bool { return g.Mesh != nil }) {
		return ""
	}
	t := newTable("MESH", "STATE", "CORE", "NEXT HOP", "BRANCHES")
	for _, g := range groups {
		if m := g.Mesh; m != nil {
			t.add(g.Address.String(), meshState(m), m.Core, m.NextHop, strings.Join(m.Branches, ", "))
		}
	}
	return "\n" + t.String() + "\nPackets from nodes with multicast = \"mesh\" follow a ready mesh in place of PATH.\n"
}

func meshState(m *api.Mesh) string {
	switch {
	case m.Ready:
		return "ready"
	case m.Core == "":
		return "no core"
	default:
		return "forming"
	}
}
