package bench

import (
	"context"
	"errors"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	firstCallPort = 5004
	headlineDelay = 40 * time.Millisecond
	// callDelay is the limit under which calls are counted, and mostCalls where the count stops.
	callDelay = 80 * time.Millisecond
	mostCalls = 20
)

// A call is G.711 both ways over four hops: reserved on meshd, and marked EF on the others.
type call struct {
	*traffic.Call
	// source is the daemon that has reserved it, if one has.
	source *lab.Daemon
	flowID string
	// bound is the delay that meshd has stated, or else the one that was wanted.
	bound time.Duration
}

// openCall opens the i'th call, every other one from the far end.
func (t *trial) openCall(ctx context.Context, i int, maxDelay time.Duration) (c call, err error) {
	r, spec := fourHops, traffic.G711(uint16(firstCallPort+2*i))
	if i%2 == 1 {
		r = route{r.to, r.from}
	}
	c.bound, spec.EF = maxDelay, t.mesh == nil
	if c.Call, err = traffic.OpenCall(t.at(r.from), t.at(r.to), spec); err != nil || t.mesh == nil {
		return c, err
	}
	source := t.mesh.Daemons[r.from-1]
	flow, err := source.Reserve(ctx, t.at(r.to).Addr, spec, maxDelay, "--both-ways")
	if err != nil {
		return c, errors.Join(err, c.Close())
	}
	if flow.State != api.FlowRefused {
		c.source, c.flowID, c.bound = source, flow.ID, time.Duration(flow.DelayBoundMS*float64(time.Millisecond))
	}
	return c, nil
}

// hangUp leaves the mesh as the next case needs it.
func (c call) hangUp(ctx context.Context) error {
	if c.source == nil {
		return c.Close()
	}
	return errors.Join(c.Close(), c.source.Ctl(ctx, nil, "release", c.flowID))
}

// worst returns the greater loss and the greater p99 of the two directions.
func (c call) worst() (lossPercent float64, p99 time.Duration) {
	there, back := c.Result()
	return 100 * max(there.Loss(), back.Loss()), max(there.P99, back.P99)
}

func (c call) kept() bool {
	lossPercent, p99 := c.worst()
	return lossPercent <= lab.PromisedLossPercent && p99 <= c.bound
}

// headline sends a refused call all the same, and counts its promise as not kept.
func headline(ctx context.Context, t *trial) ([]float64, error) {
	c, err := t.openCall(ctx, 0, headlineDelay)
	if err != nil {
		return nil, err
	}
	rate, err := t.download(ctx, t.transferTime(), twoDownloads, c)
	lossPercent, p99 := c.worst()
	values := []float64{in(unit.Kbit, rate), lossPercent, in(time.Millisecond, p99)}
	switch {
	case t.mesh == nil:
	case c.source == nil:
		values = append(values, 0, 0)
	case c.kept():
		values = append(values, 1, in(time.Millisecond, c.bound))
	default:
		values = append(values, 0, in(time.Millisecond, c.bound))
	}
	return values, errors.Join(err, c.hangUp(ctx))
}

// callsKept counts the calls that meshd keeps when no delay is asked for, and when callDelay is.
// Plain Wi-Fi states no bound, so callDelay stands for it both times.
func callsKept(ctx context.Context, t *trial) ([]float64, error) {
	if t.mesh == nil {
		kept, err := t.addCallsUntilOneSuffers(ctx)
		return []float64{float64(kept), float64(kept)}, err
	}
	var counts []float64
	for _, maxDelay := range []time.Duration{0, callDelay} {
		kept, err := t.runCalls(ctx, mostCalls, maxDelay, t.window(3))
		if err := errors.Join(err, pause(ctx, rest)); err != nil {
			return nil, err
		}
		counts = append(counts, float64(kept))
	}
	return counts, nil
}

func (t *trial) addCallsUntilOneSuffers(ctx context.Context) (kept int, _ error) {
	for count := 1; count <= mostCalls; count++ {
		if kept, err := t.runCalls(ctx, count, callDelay, t.window(6)); err != nil || kept < count {
			return count - 1, err
		}
	}
	return mostCalls, nil
}

// runCalls runs count calls at once, or those before the first that is refused.
func (t *trial) runCalls(ctx context.Context, count int, maxDelay, d time.Duration) (kept int, err error) {
	var calls []call
	var flows []traffic.Flow
	defer func() {
		for _, c := range calls {
			err = errors.Join(err, c.hangUp(ctx))
		}
	}()
	for i := range count {
		c, err := t.openCall(ctx, i, maxDelay)
		if err != nil {
			return 0, err
		}
		calls = append(calls, c)
		if t.mesh != nil && c.source == nil {
			break
		}
		flows = append(flows, c)
	}
	err = traffic.RunAll(ctx, d, flows...)
	for _, c := range calls[:len(flows)] {
		if c.kept() {
			kept++
		}
	}
	return kept, err
}
