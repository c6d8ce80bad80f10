package meshctl

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/safetext"
)

func refusalsCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "refusals",
		Short: "List the reservations that were lately asked for here and refused, and why",
		Args:  noArgs,
		RunE:  query(o, (*control.Client).Refusals, func(r api.Refusals) string { return formatRefusals(r.Recent) }),
	}
}

func formatRefusals(recent []api.Refusal) string {
	if len(recent) == 0 {
		return "No request made at this node has been refused.\n"
	}
	var b strings.Builder
	for _, r := range recent {
		what := rateText(r.Spec) + " to " + matchText(&r.Spec)
		if r.Spec.DryRun {
			what += " (dry run)"
		}
		fmt.Fprintf(&b, "%s  refused: %s\n  %s\n", r.Time.Format(time.DateTime), what, safetext.Escape(r.Reason))
	}
	return b.String()
}
