package reserve

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
)

// describeTree describes a flow to a group at its source.
func (a *Agent) describeTree(t *tree) api.Flow {
	var members []api.FlowMember
	for _, r := range a.branches(t) {
		f := a.describe(r)
		f.State = cmp.Or(f.State, api.FlowJoining)
		members = append(members, a.asMember(r.member, f))
	}
	for _, id := range t.surplus {
		reason := fmt.Sprintf("no branch is left: a flow serves at most %d members, and a node starts at most %d flows and branches", forward.MaxBranches, maxLegs)
		members = append(members, a.asMember(id, api.Flow{State: api.FlowLost, Reason: reason}))
	}
	return summarize(api.Flow{ID: a.flowName(t.id), Spec: new(t.spec)}, members)
}

// passingTrees describes the flows to groups that start elsewhere, each with the
// members that are served through this node.
func (a *Agent) passingTrees() (flows []api.Flow) {
	legs := slices.DeleteFunc(a.liveBranches(), func(l *leg) bool { return l.index == 0 })
	slices.SortStableFunc(legs, func(x, y *leg) int { return x.flow().compare(y.flow()) })
	var members []api.FlowMember
	for i, l := range legs {
		members = append(members, a.asMember(l.path.destination(), a.describeLeg(api.Flow{State: api.FlowReserved}, l)))
		if i+1 == len(legs) || legs[i+1].flow() != l.flow() {
			flows, members = append(flows, summarize(api.Flow{ID: a.flowName(l.flow()), Spec: new(l.spec)}, members)), nil
		}
	}
	return flows
}

func (a *Agent) asMember(id nodestate.ID, f api.Flow) api.FlowMember {
	return api.FlowMember{
		Name: a.net.Name(id), State: f.State, Reason: f.Reason,
		Path: append([]string{}, f.Path...), DelayBoundMS: f.DelayBoundMS, Estimated: f.Estimated, Measured: f.Measured,
	}
}

var worstFirst = []api.FlowState{api.FlowLost, api.FlowJoining, api.FlowRepairing, api.FlowReserved}

// summarize gives a flow the best state of its members, and the worst bound.
func summarize(f api.Flow, members []api.FlowMember) api.Flow {
	slices.SortStableFunc(members, func(x, y api.FlowMember) int { return cmp.Compare(x.Name, y.Name) })
	f.Members, f.State = members, api.FlowLost
	if len(members) == 0 {
		f.State, f.Reason = api.FlowReserved, "no other node has joined the group; each member gets a branch as it joins"
	}
	for _, m := range members {
		if slices.Index(worstFirst, m.State) > slices.Index(worstFirst, f.State) {
			f.State = m.State
		}
		if m.DelayBoundMS > f.DelayBoundMS {
			f.Path, f.DelayBoundMS = m.Path, m.DelayBoundMS
		}
		f.Estimated, f.Measured = f.Estimated || m.Estimated, append(f.Measured, m.Measured...)
	}
	f.Reason = cmp.Or(f.Reason, firstReason(members))
	return f
}

// firstReason gives that of the first member that has one, and counts the others.
func firstReason(members []api.FlowMember) string {
	troubled := slices.DeleteFunc(slices.Clone(members), func(m api.FlowMember) bool { return m.Reason == "" })
	switch len(troubled) {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf("member %s: %s", troubled[0].Name, troubled[0].Reason)
	}
	return fmt.Sprintf("member %s, the first of %d: %s", troubled[0].Name, len(troubled), troubled[0].Reason)
}

// label names a request in the log.
func (a *Agent) label(r *request) string {
	if r.tree == nil {
		return a.flowName(r.id)
	}
	return a.flowName(r.tree.id) + " to " + a.net.Name(r.member)
}
