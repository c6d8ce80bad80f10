package daemon

import (
	"context"
	"errors"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/events"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// lookInterval is the least time between two looks at a watched node.
	lookInterval = 100 * time.Millisecond
	// lookRest is how many times its own length the pause after a look lasts at
	// least, so that watching a large mesh cannot take over the control loop.
	lookRest = 20
)

var errFellBehind = errors.New("events were not read in time, and some are lost; watch again")

// watch is the control loop's end of the event streams. The zero watch is ready.
type watch struct {
	feed events.Feed
	// due is the earliest time for the next look.
	due unit.Instant
	// cutOff counts the watchers that fell behind.
	cutOff uint64
}

// stepped looks for what a step has changed, or returns when the loop must
// step again because that has been put off.
func (w *watch) stepped(clock func() unit.Instant, look func() events.Snapshot) (next unit.Instant) {
	if !w.feed.Watched() {
		return unit.Never
	}
	start := clock()
	if start < w.due {
		return w.due
	}
	w.feed.Update(look())
	end := clock()
	w.due = end.Add(max(lookInterval, lookRest*end.Sub(start)))
	return unit.Never
}

func (l *loop) snapshot() events.Snapshot {
	now := l.clock.Now()
	routes, _ := l.node.Routes("") // fails only for an unknown metric
	return events.Snapshot{
		Time: time.Now(), Status: l.node.Status(now), Neighbors: l.node.Neighbors(now),
		Nodes: l.node.Nodes(), Routes: routes, Flows: l.node.Flows(),
	}
}

// Watch runs emit on the client's goroutine, so the loop never waits for it.
func (b backend) Watch(ctx context.Context, emit func(api.Event) error) error {
	feed := &b.l.inspectors.watch.feed
	watcher, err := ask(ctx, b.l, func(unit.Instant) (events.Watcher, error) { return feed.Join(b.l.snapshot()), nil })
	if err != nil {
		return err
	}
	err = relayEvents(ctx, watcher, b.l.done, emit)
	_ = do(context.WithoutCancel(ctx), b.l, func(unit.Instant) error { // fails only if the loop has ended
		if feed.Leave(watcher); errors.Is(err, errFellBehind) {
			b.l.inspectors.watch.cutOff++
		}
		return nil
	})
	return err
}

func relayEvents(ctx context.Context, w events.Watcher, stopped <-chan struct{}, emit func(api.Event) error) error {
	for {
		select {
		case batch, open := <-w:
			if !open {
				return errFellBehind
			}
			for _, e := range batch {
				if err := emit(e); err != nil {
					return err
				}
			}
		case <-stopped:
			return errStopping
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
