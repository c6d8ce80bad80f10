package netns_test

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// patience bounds every wait. Only a failing test uses it up.
const patience = 30 * time.Second

var meshCount atomic.Int32

// A mesh is some nodes whose daemons are configured, and end with the test.
type mesh struct {
	t       *testing.T
	daemons *lab.Mesh
	links   []lab.Link
	// hosts and lines count the machines and cables outside the mesh.
	hosts, lines int
}

// newPrefix names the namespaces of one mesh, or skips the test if it cannot make any.
func newPrefix(t *testing.T) string {
	if err := lab.CheckPrivileges(); err != nil {
		t.Skip(err)
	}
	return fmt.Sprintf("meshtest%d-%d-", os.Getpid(), meshCount.Add(1))
}

func createNodes(t *testing.T, nodes ...*lab.Node) []*lab.Node {
	sandbox.Must(t, lab.CreateNodes(nodes))
	t.Cleanup(func() { sandbox.Must(t, lab.DeleteNodes(nodes)) })
	return nodes
}

func cable(t *testing.T, a, b *lab.Node) lab.Link {
	link, err := lab.Cable(a, b)
	sandbox.Must(t, err)
	return link
}

// wires returns a chain of cables. Its test runs beside others, as it keeps no slots.
func wires(t *testing.T, count int) *mesh {
	t.Parallel()
	nodes := createNodes(t, lab.NodesOf(newPrefix(t), count)...)
	var links []lab.Link
	for i := range count - 1 {
		links = append(links, cable(t, nodes[i], nodes[i+1]))
	}
	return newMesh(t, nodes, links)
}

// radioLine returns nodes on the built-in medium that each hear only the next.
func radioLine(t *testing.T, count int) *lab.Network {
	return radioNetwork(t, fmt.Sprintf("line:%d", count))
}

func radioNetwork(t *testing.T, layout string) *lab.Network {
	topology, err := lab.ParseTopology(layout)
	sandbox.Must(t, err)
	network, err := lab.NewNetwork(newPrefix(t), topology)
	sandbox.Must(t, err)
	t.Cleanup(func() { sandbox.Must(t, network.Close()) })
	return network
}

func radios(t *testing.T, count int) *mesh {
	network := radioLine(t, count)
	return newMesh(t, network.Nodes, network.Links)
}

func newMesh(t *testing.T, nodes []*lab.Node, links []lab.Link) *mesh {
	// The path of t.TempDir holds the test's name, and may be too long for a socket.
	dir, err := os.MkdirTemp("", "meshtest")
	sandbox.Must(t, err)
	t.Cleanup(func() { sandbox.Must(t, os.RemoveAll(dir)) })
	daemons, err := lab.NewMesh(dir, programs, nodes)
	sandbox.Must(t, err)
	t.Cleanup(func() {
		daemons.Stop()
		for _, d := range daemons.Daemons {
			if t.Failed() && d.Process != nil {
				t.Logf("log of %s:\n%s", d.Node.Name(), d.Log())
			}
		}
	})
	return &mesh{t: t, daemons: daemons, links: links}
}

// node returns the node with a number, from 1.
func (m *mesh) node(number int) node { return node{m.t, m.daemons.Daemons[number-1]} }

// form starts every daemon and waits until the mesh has formed.
func (m *mesh) form() *mesh {
	m.t.Helper()
	sandbox.Must(m.t, m.daemons.Start())
	m.waitFormed()
	return m
}

func (m *mesh) waitFormed() {
	m.t.Helper()
	ctx, cancel := context.WithTimeout(m.t.Context(), patience)
	defer cancel()
	sandbox.Must(m.t, m.daemons.WaitFormed(ctx, m.links))
}
