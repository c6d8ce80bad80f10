package meshctl

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
)

// Probes share the air with signalling, so they must not become a flood.
const (
	minPingInterval = 10 * time.Millisecond
	maxPingCount    = 100_000
)

// A pinger holds the ping command's flags.
type pinger struct {
	*options
	request  api.EchoRequest
	count    int
	interval time.Duration
}

func pingCommand(o *options) *cobra.Command {
	p := &pinger{options: o, count: 4, interval: time.Second}
	cmd := &cobra.Command{
		Use:   "ping NAME",
		Short: "Measure the round trip to a node, below IP",
		Long: `Measure the round trip to a node, given by its name or by an address that leads to it.

Probes go from meshd to meshd, so no firewall or kernel route is in their way. Each
waits up to 2s for its answer. The status is 1 if the node answered none.`,
		Example: "  meshctl ping barn --count 20 --interval 100ms",
		Args:    oneNode,
		RunE:    p.run,
	}
	cmd.Flags().Func("count", "send `N` probes (default 4)", into(&p.count, between(1, maxPingCount)))
	cmd.Flags().Func("interval", "start probes at least `TIME` apart (default 1s)", into(&p.interval, atLeast(minPingInterval)))
	addMetricFlag(cmd, &p.request.Metric)
	cmd.SetFlagErrorFunc(shortenFlagError)
	return cmd
}

func (p *pinger) run(cmd *cobra.Command, args []string) error {
	p.request.Node = args[0]
	// Ctrl-C ends the probes, and the summary is still printed.
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt)
	defer stop()
	probes, err := p.send(ctx, cmd)
	if err != nil {
		return err
	}
	if len(probes) == 0 {
		return errors.New("interrupted before the first probe had ended")
	}
	summary := summarize(args[0], probes)
	if err := show(cmd, p.options, summary, formatPingSummary); err != nil {
		return err
	}
	if summary.Received == 0 {
		return fmt.Errorf(`%s did not answer; "meshctl trace" shows how far probes get`, args[0])
	}
	return nil
}

// send fails if the first probe cannot be sent. A later one counts as lost, so
// that a ping outlasts the outage that it is there to measure.
func (p *pinger) send(ctx context.Context, cmd *cobra.Command) (probes []probe, err error) {
	for {
		due := time.After(p.interval)
		echo, err := p.client().Echo(ctx, p.request)
		result := probe{Echo: echo}
		switch {
		case err == nil:
		case ctx.Err() != nil:
			return probes, nil
		case len(probes) == 0:
			return nil, err
		default:
			result.Error = err.Error()
		}
		probes = append(probes, result)
		if err := progress(cmd, p.options, fmt.Sprintf("%d: %s", len(probes), result)); err != nil || len(probes) == p.count {
			return probes, err
		}
		select {
		case <-due:
		case <-ctx.Done():
			return probes, nil
		}
	}
}
