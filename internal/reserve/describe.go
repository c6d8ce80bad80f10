package reserve

import (
	"cmp"
	"fmt"
	"time"

	"github.com/meshd/meshd/internal/api"
)

// Flows lists the flows that start, pass or end here.
func (a *Agent) Flows() []api.Flow {
	flows := []api.Flow{}
	for _, r := range a.requests {
		if r.state != "" && r.tree == nil {
			flows = append(flows, a.describe(r))
		}
	}
	for _, t := range a.trees {
		if t.answered() {
			flows = append(flows, a.describeTree(t))
		}
	}
	for _, l := range a.legs {
		f := api.Flow{ID: a.flowName(l.id), State: api.FlowReserved, Spec: new(l.spec)}
		switch {
		case l.index == 0 || l.isBranch():
		case l.mend != nil:
			f.State, f.Reason = api.FlowRepairing, "this node has lost its link onward, and tries another way"
			flows = append(flows, f)
		case l.state == reserved:
			flows = append(flows, a.describeLeg(f, l))
		}
	}
	return append(flows, a.passingTrees()...)
}

func (a *Agent) describe(r *request) api.Flow {
	f := api.Flow{ID: a.flowName(r.id), State: r.state, Reason: r.reason, Spec: new(r.spec)}
	if r.state == api.FlowReserved {
		return a.describeLeg(f, a.leg(r.id))
	}
	return f
}

func (a *Agent) describeLeg(f api.Flow, l *leg) api.Flow {
	f.Measured, f.Reason = a.describeMeasures(l), cmp.Or(a.breach(l), a.threat(l))
	return a.describePlan(f, l.plan)
}

func (a *Agent) describePlan(f api.Flow, p plan) api.Flow {
	f.Path, f.DelayBoundMS, f.Estimated = a.names(p.path), milliseconds(p.bound), p.estimated()
	return f
}

func (a *Agent) flowName(id flowID) string {
	return fmt.Sprintf("%s-%d", a.net.Name(id.source), id.number)
}

func (a *Agent) names(p Path) []string {
	names := make([]string, len(p)+1)
	for i := range names {
		names[i] = a.net.Name(p.node(i))
	}
	return names
}

// milliseconds rounds up to a tenth, so that a bound stays one.
func milliseconds(d time.Duration) float64 {
	const tenth = 100 * time.Microsecond
	return float64((d+tenth-1)/tenth) / 10
}
