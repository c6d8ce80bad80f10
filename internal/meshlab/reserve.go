package meshlab

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
)

// reserveCalls returns meshd's answer for each call. A refusal is a result,
// not an error: that call goes best effort, so both runs carry the same load.
func (t trial) reserveCalls(ctx context.Context, mesh *lab.Mesh) ([]reservation, error) {
	if t.unreserved {
		return nil, nil
	}
	answers := make([]reservation, len(t.calls))
	group, ctx := errgroup.WithContext(ctx)
	if !t.atOnce {
		group.SetLimit(1)
	}
	for i := range t.calls {
		group.Go(func() (err error) {
			answers[i], err = t.reserve(ctx, mesh, i)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for i, r := range answers {
		if call := t.calls[i].ends().bothWays(); r.admitted() {
			t.progress.say("  call %s is reserved, with a delay bound of %s", call, r.bound())
		} else {
			t.progress.say("  call %s was refused, and goes best effort: %q", call, r.Flow.Reason)
		}
	}
	return answers, nil
}

// reserve asks for the i'th call at the node that places it.
func (t trial) reserve(ctx context.Context, mesh *lab.Mesh, i int) (reservation, error) {
	call := t.calls[i]
	return t.askFor(ctx, mesh.Daemons[call.from-1], mesh.Daemons[call.to-1].Node.Addr(), traffic.G711(callPort(i)), "--both-ways")
}

func (t trial) askFor(ctx context.Context, d *lab.Daemon, to netip.Addr, spec traffic.Spec, flags ...string) (r reservation, err error) {
	start := time.Now()
	r.Flow, err = d.Reserve(ctx, to, spec, t.maxDelay, flags...)
	r.AnswerMS = milliseconds(time.Since(start))
	return r, err
}

// followUp notes how each admitted flow stands now. One that its source no
// longer lists counts as lost.
func (t trial) followUp(ctx context.Context, mesh *lab.Mesh, answers []reservation) error {
	for i := range answers {
		if err := answers[i].followUp(ctx, mesh.Daemons[t.calls[i].from-1]); err != nil {
			return err
		}
	}
	return nil
}

func (r *reservation) followUp(ctx context.Context, source *lab.Daemon) error {
	if !r.admitted() {
		return nil
	}
	var flows []api.Flow
	if err := source.Ctl(ctx, &flows, "flows"); err != nil {
		return err
	}
	r.FinalState = api.FlowLost
	if at := slices.IndexFunc(flows, func(f api.Flow) bool { return f.ID == r.Flow.ID }); at >= 0 {
		r.FinalState = flows[at].State
	}
	return nil
}
