package daemon

import (
	"context"
	"log/slog"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"
)

// checksPerTimeout lets a few checks come late without a restart.
const checksPerTimeout = 4

// A watchdog tells systemd that the node still works. At each check the control
// loop pings the data path, and it feeds the watchdog when the answer comes, so
// a hang of either one starves it.
type watchdog struct {
	// checks is nil unless systemd asked for a watchdog.
	checks <-chan time.Time
	fed    chan struct{}
}

func newWatchdog(log *slog.Logger) watchdog {
	timeout, err := daemon.SdWatchdogEnabled(false)
	if err != nil {
		log.Warn("cannot read systemd's watchdog settings, so the watchdog is not fed", "reason", err)
	}
	return watchdog{checks: time.Tick(timeout / checksPerTimeout), fed: make(chan struct{}, 1)}
}

// feed never blocks.
func (w watchdog) feed() { ring(w.fed) }

// run passes the feedings on. A write waits while systemd's socket is full,
// which the control loop must not.
func (w watchdog) run(ctx context.Context, log *slog.Logger) {
	failing := false
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.fed:
		}
		_, err := daemon.SdNotify(false, daemon.SdNotifyWatchdog)
		if err != nil && !failing {
			log.Warn("cannot feed systemd's watchdog; will keep trying", "reason", err)
		}
		failing = err != nil
	}
}
