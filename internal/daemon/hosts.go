package daemon

import (
	"context"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/hostsfile"
	"github.com/meshd/meshd/internal/routing"
)

// A hostsWriter keeps the disk's waits out of the control loop.
type hostsWriter struct {
	newest atomic.Pointer[[]routing.Host]
}

func (w *hostsWriter) set(hosts []routing.Host) { w.newest.Store(new(slices.Clone(hosts))) }

func (w *hostsWriter) get() []routing.Host {
	if hosts := w.newest.Load(); hosts != nil {
		return *hosts
	}
	return nil
}

// keep maintains the configured hosts file, if there is one, until ctx ends.
func (w *hostsWriter) keep(ctx context.Context, cfg *config.Config, log *slog.Logger) {
	if cfg.HostsFile != "" {
		hostsfile.File{Path: cfg.HostsFile, Owner: cfg.TUN}.Keep(ctx, log, w.get)
	}
}
