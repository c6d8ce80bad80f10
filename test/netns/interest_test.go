package netns_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// meshOf returns a node's part in a group's mesh, which is zero if there is none.
func (n node) meshOf(group netip.Addr) api.Mesh {
	for _, g := range ask[[]api.Group](n, "groups") {
		if g.Address == group && g.Mesh != nil {
			return *g.Mesh
		}
	}
	return api.Mesh{}
}

func TestGroupsAndUnicastFollowInterestDrivenMeshes(t *testing.T) {
	m := wires(t, 4)
	source, relay, member, beyond := m.node(1), m.node(2), m.node(3), m.node(4)
	source.addKeys("multicast = 'mesh'\nunicast = 'mesh'") // the others keep the defaults
	m.form()

	addr := netip.MustParseAddr("239.77.0.9")
	at := func(n node) traffic.Endpoint { return traffic.Endpoint{Host: n.Node, Addr: n.Node.Addr()} }
	group, err := traffic.OpenGroup(at(source), addr, []traffic.Endpoint{at(member)}, traffic.G711(callPort))
	sandbox.Must(t, err)
	defer group.Close()
	sandbox.Must(t, group.Join())
	source.await("it knows of the member", func() bool {
		return slices.ContainsFunc(ask[[]api.Group](source, "groups"), func(g api.Group) bool { return g.Address == addr })
	})
	sandbox.Must(t, group.Run(t.Context(), 2*time.Second)) // in which the mesh takes over from lists
	if r := group.Since(time.Time{})[0]; r.Sent == 0 || r.Received != r.Sent || r.Duplicates > 0 {
		t.Errorf("the member got %+v", r)
	}
	if got := relay.meshOf(addr); !got.Ready || got.Core != "n3" || got.NextHop != "n3" {
		t.Errorf("the relay has %+v", got)
	}
	if got := member.meshOf(addr); got.Core != "n3" || len(got.Branches) > 0 {
		t.Errorf("the member has %+v", got)
	}
	mentions(t, source.meshctl("groups").exits(exitDone).stdout, "CORE", "ready")

	source.reaches(beyond)
	source.await("its route is by mesh", func() bool {
		return slices.ContainsFunc(ask[[]api.Route](source, "routes"), func(r api.Route) bool {
			return r.Destination.Contains(beyond.Node.Addr()) && r.MeshNextHop == "n2"
		})
	})
	source.transfersTo(beyond)

	sandbox.Must(t, group.Leave())
	relay.await("the mesh has no core", func() bool { return relay.meshOf(addr).Core == "" })
}
