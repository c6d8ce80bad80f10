package daemon

import (
	"context"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/pkg/unit"
)

// inspectors holds the clients that wait to learn something of the mesh. The
// zero value is ready, and only the control loop touches it.
type inspectors struct {
	// Tickets of different kinds may be equal.
	echoes     pending[api.Echo]
	capacities pending[api.Capacity]
	watch      watch
	refusals   api.Refusals
}

// inform passes on what a step has brought the inspectors, and returns when
// they need the next step.
func (l *loop) inform(out node.Output) (next unit.Instant) {
	noteRefusals(&l.inspectors.refusals, out.Answers)
	for _, e := range out.Echoes {
		l.inspectors.echoes.answer(e.Ticket, e.Echo)
	}
	for _, s := range out.Capacities {
		l.inspectors.capacities.answer(s.Ticket, s.Capacity)
	}
	return l.inspectors.watch.stepped(l.clock.Now, l.snapshot)
}

// pending holds the clients of one kind of question. The node answers every
// ticket, so the entry of a client that has hung up goes by itself.
type pending[T any] map[node.Ticket]chan<- T

func (p *pending[T]) add(ticket node.Ticket, client chan<- T) {
	if *p == nil {
		*p = make(pending[T])
	}
	(*p)[ticket] = client
}

func (p *pending[T]) answer(ticket node.Ticket, value T) {
	if client, ok := (*p)[ticket]; ok {
		client <- value // buffered for its one answer
		delete(*p, ticket)
	}
}

// await runs start on the control loop, and waits for the answer to its ticket.
func await[T any](ctx context.Context, l *loop, p *pending[T], start func(now unit.Instant) (node.Ticket, error)) (value T, err error) {
	answer := make(chan T, 1)
	err = do(ctx, l, func(now unit.Instant) error {
		ticket, err := start(now)
		if err == nil {
			p.add(ticket, answer)
		}
		return err
	})
	if err != nil {
		return value, err
	}
	select {
	case value = <-answer:
		return value, nil
	case <-l.done:
		return value, errStopping
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

func (b backend) Describe(ctx context.Context, name string) (api.NodeState, error) {
	return ask(ctx, b.l, func(now unit.Instant) (api.NodeState, error) { return b.l.node.Describe(now, name) })
}

func (b backend) Echo(ctx context.Context, r api.EchoRequest) (api.Echo, error) {
	return await(ctx, b.l, &b.l.inspectors.echoes, func(now unit.Instant) (node.Ticket, error) { return b.l.node.Echo(now, r) })
}

func (b backend) Capacity(ctx context.Context, name string) (api.Capacity, error) {
	return await(ctx, b.l, &b.l.inspectors.capacities, func(now unit.Instant) (node.Ticket, error) { return b.l.node.Capacity(now, name) })
}
