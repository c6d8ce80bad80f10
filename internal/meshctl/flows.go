package meshctl

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
)

func flowsCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "flows",
		Short: "List the reservations that start, pass or end here",
		Args:  noArgs,
		RunE:  query(o, (*control.Client).Flows, formatFlows),
	}
}

func formatFlows(flows []api.Flow) string {
	if len(flows) == 0 {
		return "No flows. \"meshctl reserve\" makes one.\n"
	}
	t := newTable("ID", "STATE", "RATE", "BOUND", "MATCH", "PATH")
	var reasons strings.Builder
	for _, f := range flows {
		t.add(f.ID, string(f.State), rateText(f.Spec), boundText(f), matchText(f.Spec), pathText(f.Path...))
		if f.Reason != "" {
			fmt.Fprintln(&reasons, escape(fmt.Sprintf("%s is %s: %s", f.ID, f.State, f.Reason)))
		}
	}
	if reasons.Len() == 0 {
		return t.String()
	}
	return t.String() + "\n" + reasons.String()
}

// boundText shows a bound only while it is promised.
func boundText(f api.Flow) string {
	if f.State != api.FlowReserved || f.DelayBoundMS == 0 {
		return ""
	}
	return decimalText(f.DelayBoundMS) + "ms"
}

func rateText(s *api.FlowSpec) string {
	switch {
	case s == nil:
		return ""
	case s.BothWays:
		return s.Rate.String() + " both ways"
	}
	return s.Rate.String()
}

// matchText says which packets belong to a flow.
func matchText(s *api.FlowSpec) string {
	if s == nil {
		return ""
	}
	words := []string{s.To.String()}
	if s.Proto != api.ProtoAny {
		words = append(words, s.Proto.String())
	}
	if s.Port != 0 {
		words = append(words, fmt.Sprint("port ", s.Port))
	}
	if s.DSCP != nil {
		words = append(words, "dscp "+s.DSCP.String())
	}
	return strings.Join(words, " ")
}
