package meshctl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/control"
	"github.com/meshd/meshd/internal/safetext"
)

func flowsCommand(o *options) *cobra.Command {
	return &cobra.Command{
		Use:   "flows",
		Short: "List the reservations that start, pass or end here",
		Long: `List the reservations that start, pass or end here.

BOUND is the promised one-way delay, with ~ if it is an estimate. P99 and LOSS are
measured, in the worse direction: the delay that 99% of packets kept to, and the
share that did not arrive. They appear once the flow has carried traffic.

A flow to a group shows the figures of its worst member, and then a line for each
member. One that is not reserved gets the packets as best effort.`,
		Args: noArgs,
		RunE: query(o, (*control.Client).Flows, formatFlows),
	}
}

func formatFlows(flows []api.Flow) string {
	if len(flows) == 0 {
		return "No flows. \"meshctl reserve\" makes one.\n"
	}
	t := newTable("ID", "STATE", "RATE", "BOUND", "P99", "LOSS", "MATCH", "PATH")
	var notes strings.Builder
	for _, f := range flows {
		delay, loss := measuredText(f.Measured)
		t.add(f.ID, string(f.State), optional(f.Spec, rateText), boundText(f), delay, loss, matchText(f.Spec), pathText(f.Path...))
		if len(f.Members) == 0 {
			noteReason(&notes, f.ID, f.State, f.Reason)
		}
		for _, m := range f.Members {
			delay, loss := measuredText(m.Measured)
			bound := boundText(api.Flow{State: m.State, DelayBoundMS: m.DelayBoundMS, Estimated: m.Estimated})
			t.add("  to "+m.Name, string(m.State), "", bound, delay, loss, "", pathText(m.Path...))
			noteReason(&notes, f.ID+" to "+m.Name, m.State, m.Reason)
		}
	}
	if slices.ContainsFunc(flows, func(f api.Flow) bool { return f.Estimated && boundText(f) != "" }) {
		notes.WriteString(estimateNote)
	}
	if notes.Len() == 0 {
		return t.String()
	}
	return t.String() + "\n" + notes.String()
}

func noteReason(notes *strings.Builder, name string, state api.FlowState, reason string) {
	if reason != "" {
		fmt.Fprintln(notes, safetext.Escape(fmt.Sprintf("%s is %s: %s", name, state, reason)))
	}
}

// boundText shows a bound only while it is promised, or would be.
func boundText(f api.Flow) string {
	if f.State != api.FlowReserved && f.State != api.FlowFits {
		return ""
	}
	return estimate(nonZero(f.DelayBoundMS, millisText), f.Estimated)
}

// measuredText gives each figure of the direction in which it is worse, since
// the promise is for both.
func measuredText(directions []api.Measured) (delay, loss string) {
	var worst api.Measured
	for _, m := range directions {
		worst.Packets += m.Packets
		worst.DelayP99MS, worst.Loss = max(worst.DelayP99MS, m.DelayP99MS), max(worst.Loss, m.Loss)
	}
	if worst.Packets == 0 {
		return "", ""
	}
	return nonZero(worst.DelayP99MS, millisText), lossText(worst.Loss)
}

func rateText(s api.FlowSpec) string {
	text := s.Rate.String()
	if s.Burst != 0 {
		text += " (burst " + s.Burst.String() + ")"
	}
	if s.BothWays {
		text += " both ways"
	}
	return text
}

// matchText says which packets belong to a flow.
func matchText(s *api.FlowSpec) string {
	if s == nil {
		return ""
	}
	words := []string{s.To.String()}
	if s.Wormhole {
		words = append(words, "wormhole")
	}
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
