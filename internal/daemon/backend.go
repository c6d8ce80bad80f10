package daemon

import (
	"context"
	"errors"
	"maps"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/pkg/unit"
)

var errStopping = errors.New("meshd is stopping")

// backend is the control.Backend that puts questions to the control loop.
type backend struct {
	l      *loop
	server *control.Server
}

// ask runs f on the control loop. Once f has been taken it is waited for,
// so the caller always learns of what it did.
func ask[T any](ctx context.Context, l *loop, f func(now unit.Instant) (T, error)) (result T, err error) {
	ran := make(chan struct{})
	call := func(now unit.Instant) {
		defer close(ran)
		result, err = f(now)
	}
	select {
	case l.calls <- call:
		<-ran
		return result, err
	case <-ctx.Done():
		return result, ctx.Err()
	case <-l.done:
		return result, errStopping
	}
}

// do is ask for a command without a result.
func do(ctx context.Context, l *loop, f func(now unit.Instant) error) error {
	_, err := ask(ctx, l, func(now unit.Instant) (struct{}, error) { return struct{}{}, f(now) })
	return err
}

func (b backend) Status(ctx context.Context) (api.Status, error) {
	return ask(ctx, b.l, func(now unit.Instant) (api.Status, error) {
		s := b.l.node.Status(now)
		s.Warnings = append(s.Warnings, b.l.concerns.list()...)
		maps.Copy(s.Drops, b.server.Refusals())
		s.Drops["watcher_too_slow"] = b.l.inspectors.watch.cutOff
		s.Drops["log_lines"] = b.l.lostLines()
		return s, nil
	})
}

func (b backend) Neighbors(ctx context.Context) ([]api.Neighbor, error) {
	return ask(ctx, b.l, func(now unit.Instant) ([]api.Neighbor, error) { return b.l.node.Neighbors(now), nil })
}

func (b backend) Nodes(ctx context.Context) ([]api.Node, error) {
	return ask(ctx, b.l, func(unit.Instant) ([]api.Node, error) { return b.l.node.Nodes(), nil })
}

func (b backend) Routes(ctx context.Context, metric string) ([]api.Route, error) {
	return ask(ctx, b.l, func(unit.Instant) ([]api.Route, error) { return b.l.node.Routes(metric) })
}

func (b backend) Groups(ctx context.Context) ([]api.Group, error) {
	return ask(ctx, b.l, func(now unit.Instant) ([]api.Group, error) { return b.l.node.Groups(now), nil })
}

func (b backend) Slots(ctx context.Context) ([]api.Frame, error) {
	return ask(ctx, b.l, func(unit.Instant) ([]api.Frame, error) { return b.l.node.Slots(), nil })
}

func (b backend) Flows(ctx context.Context) ([]api.Flow, error) {
	return ask(ctx, b.l, func(unit.Instant) ([]api.Flow, error) { return b.l.node.Flows(), nil })
}

func (b backend) Release(ctx context.Context, id string) error {
	err := do(ctx, b.l, func(now unit.Instant) error {
		err := b.l.node.Release(now, id)
		if err == nil {
			b.l.keeper.set(b.l.node.Asked())
		}
		return err
	})
	if err == nil {
		_ = b.l.keeper.sync(ctx) // the flow has ended in any case, and the status tells of the disk
	}
	return err
}

func (b backend) Reserve(ctx context.Context, spec api.FlowSpec) (api.Flow, error) {
	answer := make(chan api.Flow, 1)
	ticket, err := ask(ctx, b.l, func(now unit.Instant) (node.Ticket, error) {
		ticket, err := b.l.node.Reserve(now, spec)
		if err == nil {
			b.l.waiting[ticket] = answer
		}
		return ticket, err
	})
	if err != nil {
		return api.Flow{}, err
	}
	select {
	case flow := <-answer:
		if flow.State == api.FlowRefused || spec.DryRun {
			return flow, nil
		}
		if err := b.l.keeper.sync(ctx); err != nil {
			flow.Unsaved = err.Error()
		}
		if ctx.Err() == nil {
			return flow, nil
		}
	case <-b.l.done:
		return api.Flow{}, errStopping
	case <-ctx.Done():
	}
	// Nobody would learn the flow's ID, so nobody could release it.
	_ = do(context.WithoutCancel(ctx), b.l, func(now unit.Instant) error {
		delete(b.l.waiting, ticket)
		b.l.node.Abandon(now, ticket)
		return nil
	})
	return api.Flow{}, ctx.Err()
}
