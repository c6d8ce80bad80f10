package meshctl

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/safetext"
	"github.com/meshd/meshd/pkg/unit"
)

func capacityCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "capacity NODE",
		Short: "Show what could still be reserved towards a node",
		Long: `Show what could still be reserved on each path that a reservation would try.

The rates are the highest for one flow without --packet-size, and the bound is the
tightest for a call. Nothing is held. "meshctl reserve --dry-run" asks about one
particular flow.`,
		Example: "  meshctl capacity barn",
		Args:    oneNode,
		RunE:    queryNode(o, (*control.Client).Capacity, formatCapacity),
	}
}

func formatCapacity(c api.Capacity) string {
	if len(c.Paths) == 0 {
		return fmt.Sprintf("No path to %s can be reserved.\n", safetext.Escape(c.Node))
	}
	t := newTable("ONE WAY", "BOTH WAYS", "LEAST BOUND", "PATH", "LIMIT")
	note := ""
	for _, p := range c.Paths {
		rate := func(r unit.Rate) string { return estimate(nonZero(r, unit.Rate.String), p.Estimated) }
		t.add(rate(p.OneWay), rate(p.BothWays), estimate(nonZero(p.LeastDelayMS, millisText), p.Estimated), pathText(p.Path...), p.Limit)
		if p.Estimated {
			note = "\n" + estimateNote
		}
	}
	return t.String() + note
}
