package lab

import (
	"testing"

	"github.com/meshd/meshd/internal/config"
)

func TestMeshdAcceptsTheConfigsOfALab(t *testing.T) {
	topology, err := ParseTopology("line:2")
	check(t, err)
	mesh, err := NewMesh(t.TempDir(), Programs{}, planNetwork("unused", topology).Nodes)
	check(t, err)
	for _, d := range mesh.Daemons {
		c, err := config.Load(d.ConfigPath())
		check(t, err)
		if c.Name != d.Node.Name() || c.Socket != d.Socket() || len(c.Notes) > 0 {
			t.Errorf("%s: name %q, socket %q, notes %q", d.Node.Name(), c.Name, c.Socket, c.Notes)
		}
	}
}
