package meshctl

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/meshd/meshd/internal/api"
)

func TestMeshesAreShownWithTheirNamesEscaped(t *testing.T) {
	group := api.Group{Address: netip.MustParseAddr("239.1.2.3")}
	if text := formatGroups([]api.Group{group}); strings.Contains(text, "MESH") {
		t.Errorf("a group without a mesh gives\n%s", text)
	}
	group.Mesh = &api.Mesh{Core: "barn", NextHop: "gate", Branches: []string{"hill", "\x1b[2J"}, Ready: true}
	text := formatGroups([]api.Group{group}) +
		formatRoutes([]api.Route{{Path: []string{"shed", "barn"}, MeshNextHop: "\x1b[2J"}})
	words := strings.Join(strings.Fields(text), " ")
	if !strings.Contains(words, "239.1.2.3 ready barn gate hill, ") || !strings.Contains(words, "by mesh") || strings.Contains(text, "\x1b") {
		t.Errorf("got %q", text)
	}
}
