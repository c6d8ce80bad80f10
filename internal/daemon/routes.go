package daemon

import (
	"context"
	"errors"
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
	RestoreAddresses() error
	Raised() <-chan struct{}
}

// A routeWriter keeps netlink's waits out of the control loop. When it falls
// behind, it skips to the newest set of routes. It also puts back what the
// kernel drops when someone takes the TUN device down for a moment.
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
		case <-table.Raised():
		}
		err := errors.Join(table.RestoreAddresses(), table.SetRoutes(routes))
		if err == nil {
			retry = nil
			continue
		}
		if retry == nil {
			log.Warn("cannot set addresses or routes; will keep trying", "reason", err)
		}
		retry = time.After(routeRetry)
	}
}
