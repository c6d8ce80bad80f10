package daemon

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/meshd/meshd/internal/kernelroutes"
)

const (
	// routeRetry is how long a failed change of routes waits to be tried again.
	routeRetry = time.Second
	// routeRest is how many times its own length the pause after a check lasts,
	// so that a router with a full table that never rests does not lose a core.
	routeRest = 20
)

// routeTable is the part of *tun.Device that routeWriter needs.
type routeTable interface {
	SetRoutes([]netip.Prefix) error
	SetAddresses([]netip.Prefix) error
	RestoreAddresses() error
}

// A routeWriter keeps netlink's waits out of the control loop. When it falls
// behind, it skips to the newest set of routes. It also puts back the addresses
// and routes that the kernel or another program removes.
type routeWriter struct {
	newest    chan []netip.Prefix
	addresses chan addressChange
	// disturbed rings when something may have been removed.
	disturbed chan struct{}
	concerns  *concerns
}

type addressChange struct {
	to     []netip.Prefix
	result chan<- error
}

func newRouteWriter(c *concerns) *routeWriter {
	return &routeWriter{newest: make(chan []netip.Prefix, 1), addresses: make(chan addressChange), disturbed: make(chan struct{}, 1), concerns: c}
}

// set never blocks, as long as only one goroutine calls it.
func (w *routeWriter) set(routes []netip.Prefix) {
	select {
	case <-w.newest:
	default:
	}
	w.newest <- slices.Clone(routes)
}

// setAddresses waits for the kernel.
func (w *routeWriter) setAddresses(ctx context.Context, addresses []netip.Prefix) error {
	result := make(chan error, 1)
	select {
	case w.addresses <- addressChange{addresses, result}:
		return <-result
	case <-ctx.Done():
		return errStopping
	}
}

// watch follows the kernel until ctx ends. The TUN library has a listener too,
// but that ends for good at the first overrun of its socket.
func (w *routeWriter) watch(ctx context.Context, log *slog.Logger) {
	persist(ctx, log, "cannot watch for routes that other programs remove", func() error {
		return kernelroutes.Watch(ctx, func() { ring(w.disturbed) })
	})
}

func (w *routeWriter) run(ctx context.Context, table routeTable, log *slog.Logger) {
	var routes []netip.Prefix
	var retry, rested <-chan time.Time
	for disturbed := w.disturbed; ; {
		select {
		case <-ctx.Done():
			return
		case <-rested:
			disturbed = w.disturbed
			continue
		case routes = <-w.newest:
		case change := <-w.addresses:
			change.result <- table.SetAddresses(change.to)
		case <-retry:
		case <-disturbed:
		}
		began := time.Now()
		err := errors.Join(table.RestoreAddresses(), table.SetRoutes(routes))
		disturbed, rested = nil, time.After(routeRest*time.Since(began))
		if err == nil {
			retry = nil
			w.concerns.set(concernRoutes, "")
			continue
		}
		if retry == nil {
			log.Warn("cannot set addresses or routes; will keep trying", "reason", err)
		}
		first, _, _ := strings.Cut(err.Error(), "\n")
		w.concerns.set(concernRoutes, "cannot set addresses or routes: "+first)
		retry = time.After(routeRetry)
	}
}
