package daemon

import (
	"context"
	"log/slog"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/gpsd"
	"github.com/meshd/meshd/internal/kernelroutes"
	"github.com/meshd/meshd/internal/power"
	"github.com/meshd/meshd/internal/station"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// Each follow method below feeds the node from one source until ctx ends, and
// needs a goroutine of its own because the source can stall.

const (
	batteryPoll = 5 * time.Second
	stationPoll = time.Second
)

// tell hands f to the control loop, unless ctx ends first.
func (l *loop) tell(ctx context.Context, f func(now unit.Instant)) {
	select {
	case l.calls <- f:
	case <-ctx.Done():
	}
}

// every calls f now and then once a period, until ctx ends.
func every(ctx context.Context, period time.Duration, f func()) {
	for ticks := time.Tick(period); ctx.Err() == nil; {
		f()
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
	}
}

// persist calls f, which runs until ctx ends, again whenever it fails, as it may
// while the host is short of memory or descriptors. It warns once a minute.
func persist(ctx context.Context, log *slog.Logger, trouble string, f func() error) {
	var warned time.Time
	every(ctx, time.Second, func() {
		if err := f(); err != nil && time.Since(warned) >= time.Minute {
			warned = time.Now()
			log.Warn(trouble+"; will keep trying", "reason", err)
		}
	})
}

func (l *loop) followPosition(ctx context.Context, cfg *config.Config) {
	if cfg.GPSD == "" {
		return
	}
	gpsd.Watch(ctx, cfg.GPSD, l.log, func(fix *nodestate.Fix) {
		l.tell(ctx, func(now unit.Instant) { l.node.SetFix(now, fix) })
	})
}

func (l *loop) followBattery(ctx context.Context, cfg *config.Config) {
	if !cfg.KernelBattery {
		return
	}
	every(ctx, batteryPoll, func() {
		level, onBattery := power.Charge(os.DirFS("/sys"))
		l.tell(ctx, func(now unit.Instant) { l.node.SetCharge(now, level, onBattery) })
	})
}

func (l *loop) followStations(ctx context.Context, k *link) {
	reader := station.NewReader(k.Name)
	failing := false
	every(ctx, stationPoll, func() {
		if !k.radio.Load() {
			return
		}
		// A failure passes on no readings, so that old ones do not linger.
		readings, err := reader.Read()
		if err != nil && !failing {
			l.log.Info("no signal readings from the driver; routing goes on without them", "reason", err)
		}
		failing = err != nil
		l.tell(ctx, func(now unit.Instant) { l.node.SetStations(now, k.id, readings) })
	})
}

// A networkFollower tells the node what to announce.
type networkFollower struct {
	l *loop
	// mesh is the index of the TUN device, whose routes are never imported.
	mesh int
	// offering outlasts a reload, so that a gateway need not prove its uplink anew.
	offering bool
}

func (f *networkFollower) follow(ctx context.Context, cfg *config.Config) {
	l := f.l
	persist(ctx, l.log, "cannot follow imports and the uplink", func() error {
		opts := kernelroutes.Options{Announce: cfg.Announce, Imports: cfg.Imports, Check: cfg.GatewayCheck, Offering: f.offering, Mesh: f.mesh, Log: l.log}
		return kernelroutes.Follow(ctx, opts, func(prefixes []netip.Prefix) {
			f.offering = slices.ContainsFunc(prefixes, func(p netip.Prefix) bool { return p.Bits() == 0 })
			l.tell(ctx, func(now unit.Instant) {
				if err := l.node.SetAnnounce(now, prefixes); err != nil {
					l.log.Warn("cannot change the announced networks", "reason", err)
				}
			})
		})
	})
}
