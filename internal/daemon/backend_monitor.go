package daemon

import (
	"context"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	keptRefusals = 20
	// capturePause is how often a capture looks for copies. The data path does
	// not wake it, since that would take a system call.
	capturePause = 10 * time.Millisecond
)

// noteRefusals adds those among the answers. It never changes a list that has
// been handed out.
func noteRefusals(r *api.Refusals, answers []node.Answer) {
	for _, a := range answers {
		if a.Flow.State != api.FlowRefused || a.Flow.Spec == nil {
			continue
		}
		if !a.Flow.Spec.DryRun {
			r.Total++
		}
		latest := []api.Refusal{{Time: time.Now(), Spec: *a.Flow.Spec, Reason: a.Flow.Reason}}
		r.Recent = slices.Concat(latest, r.Recent[:min(len(r.Recent), keptRefusals-1)])
	}
}

func (b backend) Refusals(ctx context.Context) (api.Refusals, error) {
	return ask(ctx, b.l, func(unit.Instant) (api.Refusals, error) { return b.l.inspectors.refusals, nil })
}

func (b backend) Topology(ctx context.Context) (api.Topology, error) {
	return ask(ctx, b.l, func(now unit.Instant) (api.Topology, error) { return b.l.node.Topology(now), nil })
}

// Capture runs on the client's goroutine, so neither the loop nor the data path waits for emit.
func (b backend) Capture(ctx context.Context, request api.CaptureRequest, emit func(api.Captured) error) error {
	ring, err := b.l.node.Capture(request)
	if err != nil {
		return err
	}
	defer ring.Close()
	b.l.log.Info("a capture of decrypted traffic has begun")
	defer b.l.log.Info("a capture has ended")
	if err := emit(api.Captured{Packets: []api.Packet{}}); err != nil {
		return err
	}
	start, origin := time.Now(), b.l.clock.Now()
	wall := func(at unit.Instant) time.Time { return start.Add(at.Sub(origin)) }
	for pause := time.Tick(capturePause); ; {
		part, more := ring.Take(wall)
		if len(part.Packets) > 0 {
			if err := emit(part); err != nil {
				return err
			}
		}
		if more && ctx.Err() == nil {
			continue
		}
		select {
		case <-pause:
		case <-b.l.done:
			return errStopping
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
