package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/state"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	saveRetry = 2 * time.Second
	// saveRefresh is how often the time that flows have left is saved. It is rare
	// for the sake of flash memory.
	saveRefresh = 10 * time.Minute
	// savePatience is how long a client waits for the disk.
	savePatience = 2 * time.Second
)

var errSlowDisk = errors.New("the disk has not answered yet")

// A keeper saves the users' flows, and keeps the disk's waits out of the control loop.
type keeper struct {
	dir      *state.Dir
	now      func() unit.Instant
	log      *slog.Logger
	concerns *concerns

	newest atomic.Pointer[[]node.Held]
	// changed rings after newest is set, and syncs takes clients who wait for the disk.
	changed chan struct{}
	syncs   chan chan<- error

	// Only run touches these: the flows of the last attempt to save, and its result.
	flows []node.Held
	err   error
}

func newKeeper(dir *state.Dir, now func() unit.Instant, log *slog.Logger, c *concerns) *keeper {
	return &keeper{dir: dir, now: now, log: log, concerns: c, changed: make(chan struct{}, 1), syncs: make(chan chan<- error)}
}

// load returns the flows of the previous run, as far as they can be read.
func (k *keeper) load() (held []node.Held) {
	flows, err := k.dir.Load()
	if err != nil {
		k.log.Warn("not all flows from before the restart are back", "reason", err)
		k.concerns.set(concernRestore, fmt.Sprint("not all flows from before the restart are back: ", err))
	}
	for _, f := range flows {
		h := node.Held{Number: f.Number, Spec: f.Spec, Ends: unit.Never}
		if now := k.now(); f.Left > 0 && f.Left < unit.Never.Sub(now) {
			h.Ends = now.Add(f.Left)
		}
		held = append(held, h)
	}
	if len(held) > 0 {
		k.log.Info("asking again for the flows from before the restart", "flows", len(held))
	}
	return held
}

// set never blocks.
func (k *keeper) set(flows []node.Held) {
	k.newest.Store(&flows)
	ring(k.changed)
}

// ring signals a channel with room for one, unless it is signalled already.
func ring(bell chan<- struct{}) {
	select {
	case bell <- struct{}{}:
	default:
	}
}

// sync returns once what has been set is on the disk, or says why it is not.
func (k *keeper) sync(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, savePatience)
	defer cancel()
	result := make(chan error, 1)
	for syncs := k.syncs; ; syncs = nil {
		select {
		case syncs <- result:
		case err := <-result:
			return err
		case <-ctx.Done():
			return errSlowDisk
		}
	}
}

// run needs a set before it, and saves for a last time when ctx ends.
func (k *keeper) run(ctx context.Context) {
	k.take()
	for again := k.save(); ; {
		var client chan<- error
		due := false
		select {
		case <-ctx.Done():
			if k.take() || again != nil {
				k.save()
			}
			return
		case <-k.changed:
		case client = <-k.syncs:
		case <-again:
			due = true
		}
		if k.take() || due {
			again = k.save()
		}
		if client != nil {
			client <- k.err
		}
	}
}

// take reports whether the newest flows are other than the last that were saved.
func (k *keeper) take() bool {
	old := k.flows
	k.flows = *k.newest.Load()
	return !slices.EqualFunc(old, k.flows, func(a, b node.Held) bool { return a.Ticket == b.Ticket })
}

// save returns when to save again without a change; nil for never.
func (k *keeper) save() (again <-chan time.Time) {
	var flows []state.Flow
	for _, h := range k.flows {
		f := state.Flow{Number: h.Number, Spec: h.Spec}
		if h.Ends != unit.Never {
			f.Left = max(h.Ends.Sub(k.now()), time.Nanosecond)
		}
		flows = append(flows, f)
	}
	k.report(k.dir.Save(flows))
	switch {
	case k.err != nil:
		return time.After(saveRetry)
	case slices.ContainsFunc(flows, func(f state.Flow) bool { return f.Left > 0 }):
		return time.After(saveRefresh)
	}
	return nil
}

func (k *keeper) report(err error) {
	const text = "cannot save the flows made with meshctl, so a restart would undo the latest reserve and release commands"
	switch {
	case err != nil && k.err == nil:
		k.log.Warn(text+"; will keep trying", "flows", len(k.flows), "reason", err)
	case err == nil && k.err != nil:
		k.log.Info("the flows are saved again")
		k.concerns.set(concernSave, "")
	}
	if k.err = err; err != nil {
		k.concerns.set(concernSave, fmt.Sprint(text, ": ", err))
	}
}
