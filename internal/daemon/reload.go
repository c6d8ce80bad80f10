package daemon

import (
	"context"
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/pkg/unit"
)

// A reloadRequest is where its answer goes. It is buffered.
type reloadRequest chan<- reloadAnswer

type reloadAnswer struct {
	api.Reload
	err error
}

// A reloader owns the running config, and the goroutines that depend on it.
type reloader struct {
	l       *loop
	path    string
	running *config.Config
	tasks   []*task
}

// run runs the tasks and reloads on request, until ctx ends.
func (r *reloader) run(ctx context.Context, signals <-chan os.Signal) {
	for _, t := range r.tasks {
		t.start(ctx, r.running)
	}
	for {
		select {
		case <-ctx.Done():
			for _, t := range r.tasks {
				t.stop()
			}
			return
		case <-signals:
			r.reload(ctx)
		case client := <-r.l.reloads:
			client <- r.reload(ctx)
		}
	}
}

// reload tells systemd, the log and the status what it does.
func (r *reloader) reload(ctx context.Context) reloadAnswer {
	log := r.l.log
	notify(log, daemon.SdNotifyReloading+"\n"+daemon.SdNotifyMonotonicUsec())
	defer notify(log, daemon.SdNotifyReady)
	result, err := r.apply(ctx)
	if err != nil {
		log.Error("the config is not reloaded, and the running one stays in force", "reason", err)
		first, _, _ := strings.Cut(err.Error(), "\n")
		r.l.concerns.set(concernConfig, "the last reload failed: "+first)
		return reloadAnswer{err: fmt.Errorf("%w\nthe config is not reloaded, and the running one stays in force", err)}
	}
	for _, note := range result.Notes {
		log.Warn(note)
	}
	log.Info("the config is reloaded", "applied", strings.Join(result.Applied, ","))
	r.l.concerns.set(concernConfig, "")
	if keys := result.NeedRestart; len(keys) > 0 {
		log.Warn("some changes need a restart", "keys", strings.Join(keys, ","))
		r.l.concerns.set(concernConfig, "changes that need a restart: "+strings.Join(keys, ", "))
	}
	return reloadAnswer{Reload: result}
}

// apply changes nothing if it fails.
func (r *reloader) apply(ctx context.Context) (api.Reload, error) {
	if info, err := os.Stat(r.path); err == nil && !info.Mode().IsRegular() { // a pipe would block
		return api.Reload{}, fmt.Errorf("%s is not a regular file, so it cannot be read again", r.path)
	}
	file, err := config.Load(r.path)
	if err != nil {
		return api.Reload{}, err
	}
	next, result := r.running.Reload(file)
	if err := r.readdress(ctx, next.Addresses); err != nil {
		return api.Reload{}, fmt.Errorf("%s: addresses: %w", r.path, err)
	}
	// A source ends before the node changes, so that it cannot speak afterwards.
	for _, t := range r.tasks {
		if t.dependsOn(result.Applied) {
			t.stop()
			defer t.start(ctx, next)
		}
	}
	r.running = next
	err = do(ctx, r.l, func(now unit.Instant) error { // fails only if meshd is stopping
		if leftOut := r.l.node.Reconfigure(now, next); leftOut != nil {
			result.Notes = append(result.Notes, strings.Split(leftOut.Error(), "\n")...)
		}
		return nil
	})
	return result, err
}

func (r *reloader) readdress(ctx context.Context, addresses []netip.Prefix) error {
	if slices.Equal(addresses, r.running.Addresses) {
		return nil
	}
	return r.l.routes.setAddresses(ctx, addresses)
}

// Reload lets a reload that has begun run to its end, even if the client hangs up.
func (b backend) Reload(ctx context.Context) (api.Reload, error) {
	answer := make(chan reloadAnswer, 1)
	select {
	case b.l.reloads <- answer:
	case <-ctx.Done():
		return api.Reload{}, ctx.Err()
	}
	select {
	case a := <-answer:
		return a.Reload, a.err
	case <-ctx.Done():
		return api.Reload{}, ctx.Err()
	}
}
