package node

import (
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/interest"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
)

// Meshes lists this node's part in the interest-driven meshes that are in use anywhere.
func (n *Node) Meshes() []api.Mesh {
	list := []api.Mesh{}
	for _, r := range n.meshes.table.Routes() {
		list = append(list, n.describeMesh(r))
	}
	return list
}

func (n *Node) describeMesh(r interest.Route) api.Mesh {
	name := func(id nodestate.ID) string {
		if id == 0 {
			return ""
		}
		return n.router.Name(id)
	}
	m := api.Mesh{
		Group: r.Target.Group, Node: name(r.Target.Node), Core: name(r.Core), NextHop: name(r.Next.Node),
		Branches: []string{}, Ready: r.Ready,
	}
	for _, l := range r.Links {
		if l != r.Next {
			m.Branches = append(m.Branches, name(l.Node))
		}
	}
	slices.Sort(m.Branches)
	return m
}

// addMeshHops notes the routes in whose place the host's packets take a mesh.
func (n *Node) addMeshHops(routes []api.Route, metric string) {
	if id, used := n.router.View().Metric(metric); n.config.Unicast != config.UnicastMesh || !used || id != qosroute.Airtime {
		return
	}
	meshes := n.Meshes()
	for i, r := range routes {
		if j := slices.IndexFunc(meshes, func(m api.Mesh) bool { return m.Node == r.Path[len(r.Path)-1] }); j >= 0 {
			routes[i].MeshNextHop = meshes[j].NextHop
		}
	}
}
