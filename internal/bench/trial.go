package bench

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

const (
	// patience is how long a contender has to find its routes, at first or anew.
	patience     = 90 * time.Second
	pollInterval = 100 * time.Millisecond
	// shortestWindow is the least that a share of the duration is cut to.
	shortestWindow = 5 * time.Second
)

// A trial is one contender, brought up in one setting.
type trial struct {
	options   Options
	contender Contender
	// dir holds the daemons' configs and logs.
	dir      string
	topology lab.Topology
	nodes    []*lab.Node
	links    []lab.Link
	// medium is nil on wires, and mesh unless the contender is meshd.
	medium lab.Medium
	mesh   *lab.Mesh
	// addrs are the nodes' addresses on the contender's network.
	addrs   []netip.Addr
	daemons []daemon
	// firstEcho is the time from the launch until a packet had gone from the first node to the last and back.
	firstEcho time.Duration
}

// up must be followed by down, even if it fails.
func (t *trial) up(ctx context.Context, s *setting) (err error) {
	if s == inProcess {
		return nil
	}
	if t.dir, err = os.MkdirTemp("", "meshlab-"); err != nil {
		return err
	}
	if err := t.build(s, fmt.Sprintf("meshlab-%d-bench-", os.Getpid())); err != nil {
		return err
	}
	if s.spare {
		if err := t.addSpareCable(); err != nil {
			return err
		}
	}
	for _, n := range t.nodes {
		t.addrs = append(t.addrs, n.Addr())
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	launched := time.Now()
	if err := t.launch(ctx); err != nil {
		return err
	}
	echo, err := traffic.OpenEcho(t.at(1), t.at(len(t.nodes)))
	if err != nil {
		return err
	}
	answered, err := echo.First(ctx)
	if err != nil {
		return errors.Join(t.check(), fmt.Errorf("no echo across the network: %w", err))
	}
	t.firstEcho = answered.Sub(launched)
	return t.awaitRoutes(ctx)
}

func (t *trial) down() error {
	var wg sync.WaitGroup
	for _, d := range t.daemons {
		wg.Go(func() { _ = d.Stop() }) // The results are in, however it ends.
	}
	wg.Wait()
	if t.medium != nil {
		return errors.Join(t.medium.Close(), os.RemoveAll(t.dir))
	}
	return errors.Join(lab.DeleteNodes(t.nodes), os.RemoveAll(t.dir))
}

// at returns the node with that number as the end of a flow.
func (t *trial) at(number int) traffic.Endpoint {
	return traffic.Endpoint{Host: t.nodes[number-1], Addr: t.addrs[number-1]}
}

func (t *trial) path(n *lab.Node, suffix string) string { return filepath.Join(t.dir, n.Name()+suffix) }

// window returns the given part of the duration, for what needs less time than a transfer on leases.
func (t *trial) window(part time.Duration) time.Duration {
	return max(t.options.Duration/part, min(t.options.Duration, shortestWindow))
}

// atEachNode runs f inside each node's namespace.
func (t *trial) atEachNode(f func(*lab.Node) error) error {
	for _, n := range t.nodes {
		if err := n.Do(func() error { return f(n) }); err != nil {
			return fmt.Errorf("at %s: %w", n.Name(), err)
		}
	}
	return nil
}

// await waits until missing returns nil. It gives up when a daemon ends, or ctx.
func (t *trial) await(ctx context.Context, missing func() error) error {
	for {
		err := missing()
		if err == nil {
			return nil
		}
		if stop := errors.Join(t.check(), pause(ctx, pollInterval)); stop != nil {
			return fmt.Errorf("%w: %w", err, stop)
		}
	}
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}
