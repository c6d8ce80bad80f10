package bench

import (
	"context"
	"fmt"
	"time"

	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/pkg/unit"
)

// A route is the two ends of a flow, by node number.
type route struct{ from, to int }

var (
	fourHops     = route{1, 5}
	twoDownloads = []route{fourHops, {6, 2}}
)

// download runs a TCP transfer on each route, beside the other flows, and returns their sum.
func (t *trial) download(ctx context.Context, d time.Duration, routes []route, flows ...traffic.Flow) (total unit.Rate, _ error) {
	var downloads []*traffic.Download
	for _, r := range routes {
		download, err := traffic.OpenDownload(ctx, t.at(r.from), t.at(r.to))
		if err != nil {
			return 0, fmt.Errorf("download from n%d to n%d: %w", r.from, r.to, err)
		}
		defer download.Close()
		downloads, flows = append(downloads, download), append(flows, download)
	}
	err := traffic.RunAll(ctx, d, flows...)
	for _, download := range downloads {
		total += download.Goodput()
	}
	return total, err
}

// transferTime is longer on meshd, whose leases take seconds to grow. Kernel
// forwarding is at its full rate after a few round trips.
func (t *trial) transferTime() time.Duration {
	if t.contender == Meshd {
		return t.options.Duration
	}
	return t.window(3)
}

func radioTransfer(hops int) func(context.Context, *trial) ([]float64, error) {
	return func(ctx context.Context, t *trial) ([]float64, error) {
		rate, err := t.download(ctx, t.transferTime(), []route{{1, 1 + hops}})
		return []float64{in(unit.Kbit, rate)}, err
	}
}

func wireTransfer(ctx context.Context, t *trial) ([]float64, error) {
	rate, err := t.download(ctx, t.window(6), []route{{1, len(t.nodes)}})
	return []float64{in(unit.Mbit, rate)}, err
}

// in returns a rate or a duration as a number of units.
func in[T unit.Rate | time.Duration](one, v T) float64 { return float64(v) / float64(one) }
