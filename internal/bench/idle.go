package bench

import (
	"context"
	"errors"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/meshd/meshd/internal/lab"
	"github.com/meshd/meshd/internal/traffic"
	"github.com/meshd/meshd/pkg/unit"
)

func coldStart(_ context.Context, t *trial) ([]float64, error) {
	return []float64{t.firstEcho.Seconds()}, nil
}

// idleCPU gives the figures of the busiest daemon and of the largest.
func idleCPU(ctx context.Context, t *trial) ([]float64, error) {
	before, err := t.cpuTimes()
	began := time.Now()
	if err := errors.Join(err, pause(ctx, t.window(6))); err != nil {
		return nil, err
	}
	after, err := t.cpuTimes()
	if err != nil {
		return nil, err
	}
	var most time.Duration
	for i := range after {
		most = max(most, after[i]-before[i])
	}
	share := in(time.Since(began), most)
	resident, err := t.megabytes(residentNow)
	return []float64{100 * share, resident}, err
}

func idleDelay(ctx context.Context, t *trial) ([]float64, error) {
	// A packet every 53.3 ms keeps in step with no round period.
	stream, err := traffic.OpenStream(t.at(fourHops.from), t.at(fourHops.to), traffic.Spec{Rate: 15 * unit.Kbit, PacketSize: 100})
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	if err := stream.Run(ctx, t.window(6)); err != nil {
		return nil, err
	}
	r := stream.Result()
	if r.Received == 0 {
		return nil, errors.New("no packet arrived")
	}
	return []float64{in(time.Millisecond, r.P50)}, nil
}

func memory(ctx context.Context, t *trial) ([]float64, error) {
	idle, err := t.megabytes(residentNow)
	if err != nil {
		return nil, err
	}
	if _, err := wireTransfer(ctx, t); err != nil {
		return nil, err
	}
	peak, err := t.megabytes(residentPeak)
	return []float64{idle, peak}, err
}

// controlTraffic lets the news of the start die down, and then gives the mean of the
// nodes, and the memory of the largest.
func controlTraffic(ctx context.Context, t *trial) ([]float64, error) {
	if err := pause(ctx, t.options.Duration); err != nil {
		return nil, err
	}
	sent, err := t.sentDuring(ctx, t.options.Duration)
	var total unit.Rate
	for _, rate := range sent {
		total += rate
	}
	resident, residentErr := t.megabytes(residentNow)
	return []float64{in(unit.Kbit, total) / float64(len(t.nodes)), resident}, errors.Join(err, residentErr)
}

// sentDuring returns the rate at which each node sends on its links, with the Ethernet headers.
func (t *trial) sentDuring(ctx context.Context, d time.Duration) ([]unit.Rate, error) {
	began := time.Now()
	before, err := t.sentBytes()
	if err := errors.Join(err, pause(ctx, d)); err != nil {
		return nil, err
	}
	elapsed := time.Since(began)
	after, err := t.sentBytes()
	rates := make([]unit.Rate, len(after))
	for i := range after {
		rates[i] = unit.Rate(float64(after[i]-before[i]) * 8 / elapsed.Seconds())
	}
	return rates, err
}

func (t *trial) sentBytes() ([]uint64, error) {
	sent := make([]uint64, len(t.nodes))
	return sent, t.atEachNode(func(n *lab.Node) error {
		for _, device := range n.Interfaces {
			link, err := netlink.LinkByName(device.Name)
			if err != nil {
				return err
			}
			sent[n.Number-1] += link.Attrs().Statistics.TxBytes
		}
		return nil
	})
}
