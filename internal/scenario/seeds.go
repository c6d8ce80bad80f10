package scenario

import (
	"context"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// RunSeeds runs count seeds, from first on, as many at a time as there are cores.
func (s *Scenario) RunSeeds(ctx context.Context, first uint64, count int, hooks Hooks) ([]*Result, error) {
	return Parallel(ctx, count, func(ctx context.Context, i int) (*Result, error) {
		return s.Run(ctx, first+uint64(i), hooks)
	})
}

// Parallel returns the results of job for 0 to count-1, in that order. It runs as
// many at a time as there are cores, and the first error ends them all.
func Parallel[T any](ctx context.Context, count int, job func(ctx context.Context, i int) (T, error)) ([]T, error) {
	results := make([]T, count)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range count {
		group.Go(func() (err error) {
			if err = ctx.Err(); err == nil {
				results[i], err = job(ctx, i)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}
