package daemon

import (
	"context"
	"log/slog"
	"sync"
	"testing"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/daemon/datapath"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/pkg/unit"
	"github.com/meshd/meshd/test/netns/sandbox"
)

// gatedForwarder hangs the data path until its gate is closed.
type gatedForwarder struct {
	datapath.Forwarder
	gate <-chan struct{}
}

func (f gatedForwarder) Flush(now unit.Instant) unit.Instant {
	<-f.gate
	return f.Forwarder.Flush(now)
}

// gatedLoop returns the control loop of a node without interfaces.
func gatedLoop(t *testing.T, gate <-chan struct{}) *loop {
	sandbox.Enter(t)
	opts := Options{Config: config.Default(), Log: slog.New(slog.DiscardHandler)}
	device, err := createTUN(opts.Config)
	sandbox.Must(t, err)
	t.Cleanup(func() { _ = device.Close() })
	clock := datapath.NewClock()
	path, err := datapath.New(datapath.Options{Clock: clock, TUN: device})
	sandbox.Must(t, err)
	t.Cleanup(func() { sandbox.Must(t, path.Close()) })
	n, forwarder := node.New(clock.Now(), node.Options{Config: opts.Config, Log: opts.Log, IO: path.IO()})
	path.Run(gatedForwarder{forwarder, gate})
	return newLoop(opts, clock, n, path, newKeeper(nil, clock.Now, opts.Log, new(concerns)))
}

func TestWatchdogStarvesWhileTheDataPathHangs(t *testing.T) {
	gate, checks := make(chan struct{}), make(chan time.Time)
	resume := sync.OnceFunc(func() { close(gate) })
	defer resume()
	l := gatedLoop(t, gate)
	l.watchdog.checks = checks
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { l.run(ctx) })

	// The loop has dealt with a check by the time that it takes the next.
	for range 10 {
		checks <- time.Time{}
	}
	if len(l.watchdog.fed) > 0 {
		t.Fatal("the watchdog was fed while the data path hung")
	}
	resume()
	sandbox.Eventually(t, "the watchdog is fed", func() bool { return len(l.watchdog.fed) > 0 })
}

func TestWatchdogStarvesWhileTheLoopHangs(t *testing.T) {
	open, hang, checks := make(chan struct{}), make(chan struct{}), make(chan time.Time, 1)
	close(open)
	l := gatedLoop(t, open)
	l.watchdog.checks = checks
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { l.run(ctx) })

	l.calls <- func(unit.Instant) { <-hang }
	checks <- time.Time{}
	l.path.Ping()
	sandbox.Eventually(t, "the data path has answered", func() bool { return len(l.path.Pongs())+len(l.watchdog.fed) > 0 })
	if len(l.watchdog.fed) > 0 {
		t.Error("the watchdog was fed while the loop hung")
	}
	close(hang)
	sandbox.Eventually(t, "the watchdog is fed", func() bool { return len(l.watchdog.fed) > 0 })
}
