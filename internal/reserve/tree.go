package reserve

import (
	"cmp"
	"slices"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A tree is a flow to a group, at its source. Each member has a branch: a
// request of its own for the whole path from the source, which is set up,
// refreshed, repaired and released as any flow is. Where branches run together
// they have the same grants, and the nodes book those once.
type tree struct {
	id     flowID
	spec   api.FlowSpec
	ticket Ticket
	// answerBy is when the user gets an answer at the latest, or Never after that.
	answerBy, ends unit.Instant
	// surplus lists the members for which no branch is left.
	surplus []nodestate.ID
	lastBit uint8
}

// A branch says which tree a plan belongs to. It is zero in a flow to one host.
type branch struct {
	tree uint16
	// bit marks the packets that are for the branch's member.
	bit uint8
}

// plant starts a flow to a group.
func (a *Agent) plant(now unit.Instant, spec api.FlowSpec) (*tree, error) {
	if err := a.mayAdd(spec); err != nil {
		return nil, err
	}
	a.lastTicket++
	t := &tree{
		id: a.freeID(&a.lastNumber, upward), spec: withDefaults(spec), ticket: a.lastTicket,
		answerBy: now.Add(answerWithin), ends: unit.Never,
	}
	a.trees = append(a.trees, t)
	a.follow(now, t)
	return t, nil
}

func (t *tree) answered() bool { return t.answerBy == unit.Never }

// start begins the time that the flow was asked for.
func (t *tree) start(now unit.Instant) {
	if t.answerBy = unit.Never; t.spec.For > 0 {
		t.ends = now.Add(t.spec.For)
	}
}

func (a *Agent) branches(t *tree) []*request {
	return slices.DeleteFunc(slices.Clone(a.requests), func(r *request) bool { return r.tree != t })
}

// follow gives a tree one branch for each of its group's members.
func (a *Agent) follow(now unit.Instant, t *tree) {
	joiners := a.net.Members(t.spec.To)
	for _, r := range a.branches(t) {
		if i := slices.Index(joiners, r.member); i >= 0 {
			joiners = slices.Delete(joiners, i, i+1)
		} else {
			a.log.Info("member has left or is out of reach, and its branch is released", "flow", a.label(r))
			a.drop(r)
		}
	}
	room := min(len(joiners), forward.MaxBranches-len(a.branches(t)), maxLegs-len(a.requests))
	joiners, t.surplus = joiners[:room], joiners[room:]
	for _, member := range a.farthestFirst(joiners) {
		a.requests = append(a.requests, &request{
			header: header{id: a.freeID(&a.lastBranch, downward)}, spec: t.spec, tree: t, member: member, bit: a.freeBit(t),
			due: now, giveUp: unit.Never, ends: unit.Never,
		})
	}
}

// farthestFirst orders members for planning. The first branch settles the period
// of those that share its windows, and the longest path has the least time to spare.
func (a *Agent) farthestFirst(members []nodestate.ID) []nodestate.ID {
	hops := make(map[nodestate.ID]int)
	for _, id := range members {
		for _, p := range a.net.Paths(id, 1) {
			hops[id] = len(p)
		}
	}
	return slices.SortedStableFunc(slices.Values(members), func(x, y nodestate.ID) int { return cmp.Compare(hops[y], hops[x]) })
}

// freeBit goes round, so that packets for a member that has just left are not taken for a new one's.
func (a *Agent) freeBit(t *tree) uint8 {
	for {
		t.lastBit = (t.lastBit + 1) % forward.MaxBranches
		if !slices.ContainsFunc(a.requests, func(r *request) bool { return r.tree == t && r.bit == t.lastBit }) {
			return t.lastBit
		}
	}
}

// tend answers for the trees whose branches have all been tried, and ends those
// whose time is over. It returns when one next needs it.
func (a *Agent) tend(now unit.Instant) unit.Instant {
	for _, t := range slices.Clone(a.trees) {
		switch {
		case now >= t.ends:
			a.log.Info("flow has had its time", "flow", a.flowName(t.id))
			a.fell(t)
		case t.answered():
		case now >= t.answerBy || !slices.ContainsFunc(a.branches(t), (*request).untried):
			a.answerTree(now, t)
		}
	}
	next := unit.Never
	for _, t := range a.trees {
		next = min(next, t.answerBy, t.ends)
	}
	return next
}

// answerTree refuses a flow only if its group has members and none can be served.
func (a *Agent) answerTree(now unit.Instant, t *tree) {
	flow := a.describeTree(t)
	if flow.State == api.FlowLost {
		a.fell(t)
		a.log.Info("flow refused", "to", t.spec.To, "reason", flow.Reason)
		flow = api.Flow{State: api.FlowRefused, Reason: flow.Reason, Spec: flow.Spec}
	}
	t.start(now)
	a.out.Answers = append(a.out.Answers, Answer{t.ticket, flow})
}

// fell ends a tree and all its branches.
func (a *Agent) fell(t *tree) {
	a.trees = slices.DeleteFunc(a.trees, func(u *tree) bool { return u == t })
	for _, r := range a.branches(t) {
		a.drop(r)
	}
}

// lostBranches counts the branches of a tree that wait for room. t may be nil.
func (a *Agent) lostBranches(t *tree) (n int) {
	for _, r := range a.requests {
		n += flag(t != nil && r.tree == t && r.state == api.FlowLost)
	}
	return n
}

// hasten has the lost branches of a tree try again now. t may be nil.
func (a *Agent) hasten(now unit.Instant, t *tree) {
	for _, r := range a.requests {
		if t != nil && r.tree == t && r.state == api.FlowLost && r.phase == phaseWaiting {
			r.due = min(r.due, now)
		}
	}
}
