package node

import (
	"slices"

	"github.com/meshd/meshd/internal/reserve"
	"github.com/meshd/meshd/pkg/unit"
)

// A Held is a flow that starts here.
type Held = reserve.Held

// holdings has the flows that were held at the last step, and room for the next look.
type holdings struct{ last, spare []Held }

// restore must come before the config's flows, which would take the old numbers.
func (n *Node) restore(now unit.Instant, flows []Held) {
	for _, h := range flows {
		if err := n.flows.Restore(now, h); err != nil {
			n.log.Warn("a flow from before the restart is left out", "to", h.Spec.To, "reason", err)
		}
	}
}

// heldChanged reports whether a flow has come or gone since the last call.
func (n *Node) heldChanged() bool {
	if n.leaving != nil { // the flows are to return
		return false
	}
	h := &n.holdings
	h.last, h.spare = n.flows.AppendHeld(h.spare[:0]), h.last
	return !slices.EqualFunc(h.last, h.spare, func(a, b Held) bool { return a.Ticket == b.Ticket })
}

// Asked returns the flows that Reserve has made, in this run or an earlier one.
// Those of the config and its rules return by themselves.
func (n *Node) Asked() []Held {
	return slices.DeleteFunc(n.flows.AppendHeld(nil), func(h Held) bool {
		return h.Spec.DryRun ||
			slices.ContainsFunc(n.configFlows, func(f configFlow) bool { return f.ticket == h.Ticket }) ||
			slices.ContainsFunc(n.ruleFlows, func(f ruleFlow) bool { return f.ticket == h.Ticket })
	})
}
