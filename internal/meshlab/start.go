package meshlab

import (
	"context"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

// A firstEcho is how long after the first daemon's launch a packet had crossed the mesh and come back.
type firstEcho struct {
	ends
	AfterMS float64 `json:"after_ms"`
}

func (e *firstEcho) text() string {
	if e == nil {
		return "-"
	}
	return fmt.Sprintf("%.0f ms", e.AfterMS)
}

// coldStart starts the daemons, and times both the mesh's forming and its first echo.
func (t trial) coldStart(ctx context.Context, network *lab.Network, mesh *lab.Mesh) (formed time.Duration, first *firstEcho, err error) {
	p := slices.Concat(t.calls, t.downloads, t.floods, t.group.pairs)[0]
	echo, err := traffic.OpenEcho(endpointOf(network.Nodes[p.from-1]), endpointOf(network.Nodes[p.to-1]))
	if err != nil {
		return 0, nil, err
	}
	group, ctx := errgroup.WithContext(ctx)
	start := time.Now()
	group.Go(func() error {
		// A mesh that does not form times out first, and has more to say about why.
		ctx, cancel := context.WithTimeout(ctx, formTimeout+requestTimeout)
		defer cancel()
		at, err := echo.First(ctx)
		if err != nil {
			return fmt.Errorf("no echo %s: %w", p.ends().bothWays(), err)
		}
		first = &firstEcho{p.ends(), milliseconds(at.Sub(start))}
		return nil
	})
	group.Go(func() error {
		err := formMesh(ctx, mesh, network.Links)
		formed = time.Since(start)
		return err
	})
	err = group.Wait()
	return formed, first, err
}
