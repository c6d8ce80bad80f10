package meshctl

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
)

const (
	// triesPerHop keeps one lost frame from leaving a gap in a trace.
	triesPerHop = 2
	// maxSilentHops in a row end a trace.
	maxSilentHops = 2
	// traceRow has fixed widths, because each row is printed as it is learnt.
	traceRow = "%-3s  %-10s  %s"
)

// trace is the answer of the trace command.
type trace struct {
	Node    string     `json:"node"`
	Reached bool       `json:"reached"`
	Hops    []traceHop `json:"hops"`
}

// A traceHop has only its number if nothing answered.
type traceHop struct {
	Hop   int     `json:"hop"`
	From  string  `json:"from,omitempty"`
	RTTMS float64 `json:"rtt_ms,omitempty"`
}

func (h traceHop) String() string {
	if h.From == "" {
		return fmt.Sprintf(traceRow, fmt.Sprint(h.Hop), "-", "(no answer)")
	}
	return fmt.Sprintf(traceRow, fmt.Sprint(h.Hop), millisText(h.RTTMS), h.From)
}

// A tracer holds the trace command's flags and what it has found.
type tracer struct {
	*options
	metric string
	found  trace
}

func traceCommand(o *options) *cobra.Command {
	t := &tracer{options: o}
	cmd := &cobra.Command{
		Use:   "trace NAME",
		Short: "Show the way that probes take to a node, below IP",
		Long: `Show the way to a node, given by its name or by an address that leads to it.

Each probe may go one hop further than the last, so this is the path that the relays
choose; "meshctl routes" shows the one that this node expects. The status is 1 if
the node was not reached.`,
		Example: "  meshctl trace barn --metric delay",
		Args:    oneNode,
		RunE:    t.run,
	}
	addMetricFlag(cmd, &t.metric)
	return cmd
}

func (t *tracer) run(cmd *cobra.Command, args []string) error {
	t.found.Node = args[0]
	err := t.follow(cmd)
	if t.asJSON && len(t.found.Hops) > 0 {
		err = errors.Join(err, show(cmd, t.options, t.found, nil))
	}
	return err
}

// follow raises the hop limit, and fails unless it reaches the node.
func (t *tracer) follow(cmd *cobra.Command) error {
	last, lastHop := "this node", 0
	for limit := 1; limit <= math.MaxUint8 && limit <= lastHop+maxSilentHops; limit++ {
		echo, err := t.probe(cmd.Context(), uint8(limit))
		if err != nil {
			return err
		}
		hop := traceHop{Hop: limit}
		if echo.From != "" {
			hop = traceHop{Hop: echo.Hops, From: echo.From, RTTMS: echo.RTTMS}
			last, lastHop = echo.From, echo.Hops
		}
		t.found.Reached = echo.Reached
		if err := t.add(cmd, hop); err != nil || echo.Reached {
			return err
		}
		if hop.Hop < limit { // It was answered with hops to spare: a dead end.
			break
		}
	}
	return fmt.Errorf("%s was not reached: nothing beyond %s answered", t.found.Node, last)
}

func (t *tracer) probe(ctx context.Context, limit uint8) (echo api.Echo, err error) {
	for try := 0; try < triesPerHop && echo.From == "" && err == nil; try++ {
		echo, err = t.client().Echo(ctx, api.EchoRequest{Node: t.found.Node, Metric: t.metric, Hops: limit})
	}
	return echo, err
}

// add records a hop in place of any earlier result for it or beyond it.
func (t *tracer) add(cmd *cobra.Command, hop traceHop) error {
	if len(t.found.Hops) == 0 {
		if err := progress(cmd, t.options, fmt.Sprintf(traceRow, "HOP", "RTT", "NODE")); err != nil {
			return err
		}
	}
	t.found.Hops = append(slices.DeleteFunc(t.found.Hops, func(h traceHop) bool { return h.Hop >= hop.Hop }), hop)
	return progress(cmd, t.options, hop.String())
}
