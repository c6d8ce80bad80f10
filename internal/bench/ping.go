package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"
)

// pingInterval keeps in step with no round period.
const pingInterval = 23 * time.Millisecond

// loadedPing runs for the same time on every contender, since the start of
// the downloads weighs more in the p99 of a shorter run.
func loadedPing(ctx context.Context, t *trial) (values []float64, _ error) {
	d := t.window(2)
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		_, err := t.download(ctx, d, twoDownloads)
		return err
	})
	group.Go(func() error {
		text, failure := output(ctx, t.nodes[fourHops.from-1], "ping", "-n", "-i", fmt.Sprint(pingInterval.Seconds()),
			"-w", fmt.Sprint(math.Ceil(d.Seconds())), t.at(fourHops.to).Addr.String())
		p99, unanswered, err := parsePing(text)
		if err != nil {
			return errors.Join(err, failure)
		}
		values = []float64{p99, unanswered}
		return nil
	})
	err := group.Wait()
	return values, err
}

var pingReply = regexp.MustCompile(`(?m)icmp_seq=(\d+) .*time=([\d.]+) ms$`)

// parsePing returns the p99 of the replies in milliseconds, and the percentage
// that is missing before the last one. Later ones may have been on their way.
func parsePing(text string) (p99, unanswered float64, _ error) {
	var times []float64
	last := 0
	for _, m := range pingReply.FindAllStringSubmatch(text, -1) {
		number, err1 := strconv.Atoi(m[1])
		ms, err2 := strconv.ParseFloat(m[2], 64)
		if err := errors.Join(err1, err2); err != nil {
			return 0, 0, err
		}
		times, last = append(times, ms), max(last, number)
	}
	if len(times) == 0 {
		return 0, 0, errors.New("ping got no reply")
	}
	slices.Sort(times)
	return times[(len(times)*99+99)/100-1], 100 * float64(max(0, last-len(times))) / float64(last), nil
}
