package daemon

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"time"
)

// routeRetry is how long a failed change of routes waits to be tried again.
const routeRetry = time.Second

// routeTable is the part of *tun.Device that routeWriter needs.
type routeTable interface {
	SetRoutes([]netip.Prefix) error
}

// A routeWriter keeps netlink's waits out of the control loop. When it falls
// behind, it skips to the newest set of routes.
type routeWriter struct {
	newest chan []netip.Prefix
}

func newRouteWriter() *routeWriter {
	return &routeWriter{newest: make(chan []netip.Prefix, 1)}
}

// set never blocks, as long as only one goroutine calls it.
func (w *routeWriter) set(routes []netip.Prefix) {
	select {
	case <-w.newest:
	default:
	}
	w.newest <- slices.Clone(routes)
}

func (w *routeWriter) run(ctx context.Context, table routeTable, log *slog.Logger) {
	var routes []netip.Prefix
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case routes = <-w.newest:
		case <-retry:
		}
		err := table.SetRoutes(routes)
		if err == nil {
			retry = nil
			continue
		}
		if retry == nil {
			log.Warn("cannot set routes; will keep trying", "reason", err)
		}
		retry = time.After(routeRetry)
	}
}
