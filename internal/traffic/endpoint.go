// Package traffic makes and measures test traffic: calls, downloads and floods.
//
// Both ends of a flow live in this process, each in its own network namespace,
// so one-way delays are read from one clock. Every kind of flow is opened, run
// once for a set time, and closed; its results may be read while it runs.
package traffic

import (
	"context"
	"net/netip"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// A Host runs a function inside its network namespace.
type Host interface {
	Do(func() error) error
}

// An Endpoint is one end of a flow.
type Endpoint struct {
	Host Host
	Addr netip.Addr
}

// A Flow is traffic that has been opened.
type Flow interface {
	// Run sends for d, or until ctx ends, which is then the error.
	Run(ctx context.Context, d time.Duration) error
	Close() error
}

// rateOf returns the rate of so many bytes in d.
func rateOf(bytes int64, d time.Duration) unit.Rate {
	if d <= 0 {
		return 0
	}
	return unit.Rate(float64(bytes) * 8 / d.Seconds())
}

// sleepUntil returns early, with its error, if ctx ends.
func sleepUntil(ctx context.Context, t time.Time) error {
	if wait := time.Until(t); wait > 0 {
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
