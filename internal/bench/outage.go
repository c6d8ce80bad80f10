package bench

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/meshd/meshd/internal/traffic"
)

// outage sends an unreserved stream across the diamond, and carries away
// whichever of its two relays is sending more.
func outage(ctx context.Context, t *trial) ([]float64, error) {
	const (
		watch = 2 * time.Second
		// healed is a second's packets: a few may have been on their way as the relay left.
		healed = 50
	)
	stream, err := traffic.OpenStream(t.at(1), t.at(4), traffic.G711(firstCallPort))
	if err != nil {
		return nil, err
	}
	defer stream.Close()
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	wg.Go(func() { _ = stream.Run(ctx, patience) }) // It is cut short, and a failure shows as no arrivals.
	sent, err := t.sentDuring(ctx, watch)
	if err != nil {
		return nil, err
	}
	relay := 2
	if sent[2] > sent[1] {
		relay = 3
	}
	leaving := time.Now()
	if err := t.medium.Move(relay, t.topology.FarAway()); err != nil {
		return nil, err
	}
	left := time.Now()
	err = t.await(ctx, func() error {
		if stream.Since(left).Received < healed {
			return errors.New("the stream has not come back")
		}
		return nil
	})
	return []float64{stream.Since(leaving).LongestGap.Seconds()}, err
}
