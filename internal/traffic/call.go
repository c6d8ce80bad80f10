package traffic

import (
	"context"
	"errors"
	"sync"
	"time"
)

// A Call is a stream each way between the same two sockets.
type Call struct{ there, back *Stream }

// OpenCall opens a call between a and b with spec in each direction.
func OpenCall(a, b Endpoint, spec Spec) (*Call, error) {
	there, err := OpenStream(a, b, spec)
	if err != nil {
		return nil, err
	}
	return &Call{there, &Stream{spec: spec, sender: there.receiver, receiver: there.sender, payload: there.payload}}, nil
}

// Run runs both directions as Stream.Run does.
func (c *Call) Run(ctx context.Context, d time.Duration) error {
	return RunAll(ctx, d, c.there, c.back)
}

// Result returns the results from a to b, and from b to a.
func (c *Call) Result() (there, back Result) { return c.there.Result(), c.back.Result() }

// Since is Result for the packets that were sent at or after t.
func (c *Call) Since(t time.Time) (there, back Result) { return c.there.Since(t), c.back.Since(t) }

// Close closes the sockets.
func (c *Call) Close() error { return c.there.Close() }

// RunAll runs the flows side by side and waits for all of them.
func RunAll(ctx context.Context, d time.Duration, flows ...Flow) error {
	errs := make([]error, len(flows))
	var wg sync.WaitGroup
	for i, f := range flows {
		wg.Go(func() { errs[i] = f.Run(ctx, d) })
	}
	wg.Wait()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return errors.Join(errs...)
}
