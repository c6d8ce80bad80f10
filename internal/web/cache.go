package web

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/overview"
)

const (
	// freshFor is how long an answer serves all clients, so that their number has
	// no bearing on the node's loop.
	freshFor = 500 * time.Millisecond
	// askTimeout is how long the loop may take to get round to a question.
	askTimeout = 5 * time.Second
)

// A cache stands between the clients and the node. What it hands out is shared,
// and must not be changed.
type cache struct {
	source overview.Source

	// mu is held while the node is asked, so that it gets one question at a time.
	mu       sync.Mutex
	overview kept[overview.Overview]
	routes   map[string]*kept[[]api.Route]
}

// kept is the last answer to one question.
type kept[T any] struct {
	value T
	err   error
	at    time.Time
}

// get asks without a client's context, since the answer is for the others too.
func (k *kept[T]) get(ask func(context.Context) (T, error)) (T, error) {
	if time.Since(k.at) >= freshFor {
		ctx, cancel := context.WithTimeout(context.Background(), askTimeout)
		defer cancel()
		k.value, k.err = ask(ctx)
		k.at = time.Now()
	}
	return k.value, k.err
}

func (c *cache) getOverview() (overview.Overview, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.overview.get(func(ctx context.Context) (overview.Overview, error) { return overview.Take(ctx, c.source) })
}

// getRoutes takes only a metric that the node has, which bounds what is kept.
func (c *cache) getRoutes(o overview.Overview, metric string) ([]api.Route, error) {
	if metric != "" && !slices.Contains(o.Topology.Metrics, metric) {
		return nil, errNoSuchMetric
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.routes[metric] == nil {
		c.routes[metric] = new(kept[[]api.Route])
	}
	return c.routes[metric].get(func(ctx context.Context) ([]api.Route, error) { return c.source.Routes(ctx, metric) })
}
