package lab

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
)

const pollInterval = 200 * time.Millisecond

// A Mesh is one meshd on each of some nodes, all with the same key.
type Mesh struct {
	// Daemons are in the order of the nodes.
	Daemons []*Daemon
}

// NewMesh writes a new key and a config for each node into dir, where the
// sockets and logs will be too. It starts nothing.
func NewMesh(dir string, programs Programs, nodes []*Node) (*Mesh, error) {
	keyFile := filepath.Join(dir, "mesh.key")
	if err := os.WriteFile(keyFile, []byte(config.GenerateKey()+"\n"), 0o600); err != nil {
		return nil, err
	}
	m := &Mesh{}
	for _, n := range nodes {
		d := &Daemon{Node: n, dir: dir, programs: programs}
		d.LogPath = d.path(".log")
		if err := d.writeConfig(keyFile); err != nil {
			return nil, err
		}
		m.Daemons = append(m.Daemons, d)
	}
	return m, nil
}

// StartMesh is NewMesh, and then Start.
func StartMesh(dir string, programs Programs, nodes []*Node) (*Mesh, error) {
	m, err := NewMesh(dir, programs, nodes)
	if err != nil {
		return nil, err
	}
	if err := m.Start(); err != nil {
		return nil, err
	}
	return m, nil
}

// Start starts every daemon: all of them, or none.
func (m *Mesh) Start() error {
	for _, d := range m.Daemons {
		if err := d.Start(); err != nil {
			m.Stop()
			return err
		}
	}
	return nil
}

// Stop ends the daemons that still run, and waits for them.
func (m *Mesh) Stop() {
	var wg sync.WaitGroup
	for _, d := range m.Daemons {
		if d.Process != nil {
			wg.Go(func() { _ = d.Process.Stop() }) // How it ended is for Process.Wait to tell.
		}
	}
	wg.Wait()
}

// Check returns an error if a daemon has ended.
func (m *Mesh) Check() error {
	for _, d := range m.Daemons {
		if err := d.Check(); err != nil {
			return err
		}
	}
	return nil
}

// WaitFormed waits until, in one round of asking, every daemon is in sync and
// knows every node that the links lead to. It gives up when a daemon ends, and
// when ctx does, it says what was still missing.
func (m *Mesh) WaitFormed(ctx context.Context, links []Link) error {
	g := graphOf(links)
	tick := time.NewTicker(pollInterval)
	defer tick.Stop()
	missing := errors.New("no daemon has answered")
	for {
		err := m.formed(ctx, g)
		if err == nil {
			return nil
		}
		if ctx.Err() == nil {
			missing = err
		}
		if err := m.Check(); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("the mesh did not form (%w): %w", ctx.Err(), missing)
		case <-tick.C:
		}
	}
}

func (m *Mesh) formed(ctx context.Context, g graph) error {
	for _, d := range m.Daemons {
		var nodes []api.Node
		if err := d.Ctl(ctx, &nodes, "nodes"); err != nil {
			return err
		}
		if want := 1 + len(g.firstHops(d.Node)); len(nodes) < want {
			return fmt.Errorf("%s knows %d of %d nodes", d.Node.Name(), len(nodes), want)
		}
		var status api.Status
		if err := d.Ctl(ctx, &status, "status"); err != nil {
			return err
		}
		if !status.Synced && len(g[d.Node]) > 0 {
			return fmt.Errorf("%s is not in sync", d.Node.Name())
		}
	}
	return nil
}
