package meshlab

import (
	"fmt"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/lab"
)

// A reservation is meshd's answer for one call, and what came of it.
type reservation struct {
	Flow api.Flow `json:"flow"`
	// AnswerMS is how long meshctl took.
	AnswerMS float64 `json:"answer_ms"`
	// FinalState is what meshd says of an admitted flow after the traffic.
	FinalState api.FlowState `json:"final_state,omitempty"`
	// Kept is true if the call was admitted, and both directions kept to the
	// promised loss and to the bound that was stated then.
	Kept bool `json:"kept"`
}

func (r *reservation) admitted() bool { return r.Flow.State != api.FlowRefused }

// admission counts the calls of a run.
type admission struct {
	Admitted int `json:"admitted"`
	Refused  int `json:"refused"`
	Kept     int `json:"kept"`
}

// judge holds each call's results against meshd's answer for it.
func (o *outcome) judge(answers []reservation) {
	o.Admission = &admission{}
	for i, r := range answers {
		call := &o.Calls[i]
		call.Reservation = &r
		if !r.admitted() {
			o.Admission.Refused++
			continue
		}
		o.Admission.Admitted++
		if r.Kept = call.There.within(r.Flow.DelayBoundMS) && call.Back.within(r.Flow.DelayBoundMS); r.Kept {
			o.Admission.Kept++
		}
	}
}

// keptAt holds a member of a group to the bound of its own branch.
func (r *reservation) keptAt(s streamResult) bool {
	return slices.ContainsFunc(r.Flow.Members, func(m api.FlowMember) bool {
		return m.Name == fmt.Sprint("n", s.To) && m.State == api.FlowReserved && s.within(m.DelayBoundMS)
	})
}

func (s streamResult) within(boundMS float64) bool {
	return s.Received > 0 && s.LossPercent <= lab.PromisedLossPercent && s.P99MS <= boundMS
}
