package reserve

import (
	"fmt"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/unit"
)

// A Held is a flow that its source has taken on, whether or not it is reserved now.
type Held struct {
	Ticket Ticket
	// Number ends the flow's ID.
	Number uint16
	Spec   api.FlowSpec
	// Ends is when its time is over, or Never.
	Ends unit.Instant
}

// AppendHeld appends the flows that start here and have been answered.
func (a *Agent) AppendHeld(all []Held) []Held {
	for _, r := range a.requests {
		if r.tree == nil && !r.untried() {
			all = append(all, Held{r.ticket, r.id.number, r.spec, r.ends})
		}
	}
	for _, t := range a.trees {
		if t.answered() {
			all = append(all, Held{t.ticket, t.id.number, t.spec, t.ends})
		}
	}
	return all
}

// Restore is Keep for a flow of an earlier run. The flow has its old number,
// unless that is taken, and its old end.
func (a *Agent) Restore(now unit.Instant, h Held) error {
	if err := h.Spec.Validate(); err != nil {
		return err
	}
	if h.Number == 0 || h.Number > forward.MaxFlowNumber {
		return fmt.Errorf("%d is not the number of a flow", h.Number)
	}
	defer func(last uint16) { a.lastNumber = last }(a.lastNumber)
	a.lastNumber = h.Number - 1
	_, err := a.Keep(now, h.Spec)
	switch {
	case err != nil:
	case h.Spec.ToGroup():
		a.trees[len(a.trees)-1].ends = h.Ends
	default:
		a.requests[len(a.requests)-1].ends = h.Ends
	}
	return err
}

// SetPolicy applies to the plans to come. Flows that are reserved stay so.
func (a *Agent) SetPolicy(p Policy) { a.policy = p }
