package reserve

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// The wait after a setback is random, and doubles from shortestRest up to
	// longestRest. A flow that no path has room for waits the longest at once.
	shortestRest = 60 * time.Millisecond
	longestRest  = 2 * time.Second

	// patientTries is how often a request waits for other flows' holds to settle
	// before it plans around them. Windows that are planned in turn pack tighter.
	patientTries = 5

	// sendsPerRoundTrip is how often a message is sent in the longest time that its answer may take.
	sendsPerRoundTrip = 3
)

// pursue moves the requests on, and returns when one next needs it. One attempt
// runs at a time, so that each plans with the last one's result in view.
func (a *Agent) pursue(now unit.Instant) unit.Instant {
	for _, r := range slices.Clone(a.requests) {
		a.tick(now, r)
	}
	for !slices.ContainsFunc(a.requests, (*request).underWay) {
		var first *request
		for _, r := range a.requests {
			if r.phase == phaseWaiting && now >= r.due && (first == nil || r.spec.Priority > first.spec.Priority) {
				first = r
			}
		}
		if first == nil {
			break
		}
		a.try(now, first)
	}
	next := unit.Never
	for _, r := range a.requests {
		if next = min(next, a.depart(now, r), r.ends); r.due > now {
			next = min(next, r.due)
		}
		if r.underWay() {
			next = min(next, r.repeatAt)
		}
	}
	return next
}

func (a *Agent) tick(now unit.Instant, r *request) {
	switch {
	case now >= r.ends:
		a.log.Info("flow has had its time", "flow", a.label(r))
		a.drop(r)
	case now < r.due:
		if r.underWay() && now >= r.repeatAt {
			a.sendAttempt(now, r)
		}
	case r.phase == phaseSeeking:
		r.phase = phaseWaiting
	case r.phase == phaseActive && r.state == api.FlowRepairing && now >= r.giveUp:
		r.giveUp = now.Add(repairWithin) // word of a relay's mend has gone missing
		a.setback(now, r, r.reason)
	case r.phase == phaseActive:
		r.due = now.Add(refreshInterval)
		a.watchPromise(r, a.leg(r.id))
		a.refresh(now, a.leg(r.id))
	case r.phase != phaseWaiting:
		r.choice++
		a.setback(now, r, a.explain(fault{unanswered, 0}, r.path)+" from the nodes beyond it")
	case r.state == "" && now >= r.giveUp:
		a.refuse(now, r, cmp.Or(r.reason, "too many requests wait at this node"))
	}
}

// sendAttempt sends an attempt's probe or setup. Each is repeated, so that one
// loss does not cost the attempt.
func (a *Agent) sendAttempt(now unit.Instant, r *request) {
	a.awaitAnswer(now, r)
	if r.phase == phaseProbing {
		a.probe(now, r.header, &survey{path: r.path, priority: r.spec.Priority}, 0)
	} else {
		a.sendSetup(a.leg(r.id))
	}
}

func (a *Agent) awaitAnswer(now unit.Instant, r *request) {
	r.repeatAt = now.Add(a.roundTrip(r.path) / sendsPerRoundTrip)
}

// decide plans a flow from its survey.
func (a *Agent) decide(now unit.Instant, h header, s *survey) {
	r := a.request(h)
	if r == nil || r.phase != phaseProbing || !slices.Equal(s.path, r.path) {
		return
	}
	if f := s.verdict(); f.kind != noFault {
		a.rejected(now, h, f)
		return
	}
	// What another flow holds may yet come free, or become a window to share.
	held, contested := s.held()
	contested = contested && !a.omitted.Waiting
	if contested && r.failures < patientTries {
		a.setback(now, r, a.explain(fault{crossed, held}, r.path))
		return
	}
	p := planner{survey: s, Policy: a.policy, spec: r.spec, kept: a.trunk(r)}
	result, ok := p.plan()
	switch {
	case ok && r.spec.DryRun:
		a.drop(r)
		a.out.Answers = append(a.out.Answers, Answer{r.ticket, a.describePlan(api.Flow{State: api.FlowFits, Spec: &r.spec}, result)})
	case ok:
		a.vacate(r)
		result.rank = a.random.Uint32()
		if r.tree != nil {
			result.branch = branch{r.tree.id.number, r.bit}
		}
		r.phase, r.due = phaseSettingUp, now.Add(2*a.roundTrip(r.path))
		a.awaitAnswer(now, r)
		a.hold(now, h, result, 0)
	case a.vacate(r): // its own slots may have been in the way
		a.setback(now, r, r.reason)
	case contested:
		a.setback(now, r, a.explain(fault{crossed, held}, r.path))
	default:
		hop, lack := p.diagnose()
		r.lack = cmp.Or(r.lack, a.hopName(r.path, hop)+" "+lack)
		r.phase, r.due = phaseWaiting, now
		r.choice++
	}
}

func (a *Agent) admitted(now unit.Instant, l *leg) {
	r := a.request(l.header)
	first := r.untried() && r.tree == nil
	if r.state == api.FlowLost {
		a.hasten(now, r.tree) // what was in its way may have been in theirs
	}
	r.state, r.reason = api.FlowReserved, ""
	r.phase, r.due, r.search = phaseActive, now.Add(refreshInterval), search{}
	a.log.Info("flow reserved", "flow", a.label(r), "to", r.spec.To, "hops", len(r.path), "delay_bound", l.bound.Round(100*time.Microsecond))
	r.departure.due = 0
	a.watchOutlook(now, r)
	if first {
		r.start(now)
		a.out.Answers = append(a.out.Answers, Answer{r.ticket, a.describe(r)})
	}
}

// rejected takes a fault that has reached the source.
func (a *Agent) rejected(now unit.Instant, h header, f fault) {
	r := a.request(h)
	if r == nil {
		return
	}
	reason := a.explain(f, r.path)
	switch {
	case r.phase == phaseActive:
		a.broke(now, r, reason)
	case r.phase == phaseProbing && (f.kind == dozing || f.kind == mismatched || f.kind == nearForeigner): // waiting changes none
		r.lack, r.phase, r.due = cmp.Or(r.lack, reason), phaseWaiting, now
		r.choice++
		return
	case f.kind != crossed && f.kind != clashing && r.failures > 1:
		r.choice++
	}
	a.setback(now, r, reason)
}

func (a *Agent) broke(now unit.Instant, r *request, reason string) {
	if r.state == api.FlowReserved {
		a.log.Warn("flow broke, and goes as best effort while it is repaired", "flow", a.label(r), "reason", reason)
	}
	r.state, r.reason, r.giveUp = api.FlowRepairing, reason, now.Add(repairWithin)
}

// setback has a request tried again later, for something that may pass.
func (a *Agent) setback(now unit.Instant, r *request, reason string) {
	a.vacate(r)
	rest := min(shortestRest<<min(r.failures, 8), longestRest)
	r.failures++
	r.reason, r.phase = reason, phaseWaiting
	r.due = now.Add(rest/2 + time.Duration(a.random.Int64N(int64(rest))))
	if r.state != api.FlowLost && r.due >= r.giveUp {
		a.refuse(now, r, reason)
	}
}

// refuse answers a new request. A branch, or a flow that was admitted once, keeps trying.
func (a *Agent) refuse(now unit.Instant, r *request, reason string) {
	if r.untried() && r.tree == nil {
		a.drop(r)
		a.log.Info("flow refused", "to", r.spec.To, "reason", reason)
		a.out.Answers = append(a.out.Answers, Answer{r.ticket, api.Flow{State: api.FlowRefused, Reason: reason, Spec: &r.spec}})
		return
	}
	if r.state != api.FlowLost {
		a.log.Warn("flow is lost, and goes as best effort until it can be reserved again", "flow", a.label(r), "reason", reason)
	}
	r.state, r.reason, r.search = api.FlowLost, reason, search{}
	// The lost branches of a tree take turns, so that together they ask no more often than one flow.
	rest := longestRest * time.Duration(max(a.lostBranches(r.tree), 1))
	r.phase, r.due = phaseWaiting, now.Add(rest/2+time.Duration(a.random.Int64N(int64(rest))))
}

// RoutesChanged has the flows that wait for a path try again now, and those to
// groups follow their members.
func (a *Agent) RoutesChanged(now unit.Instant) {
	// A flow may be booked before its source's name is known.
	a.stale = a.stale || slices.ContainsFunc(a.booked, func(k booking) bool { return k.Flow != a.flowName(k.leg.flow()) })
	for _, t := range a.trees {
		a.follow(now, t)
	}
	for _, r := range a.requests {
		a.watchOutlook(now, r)
		if _, known := a.destination(r); known && r.phase == phaseWaiting && r.path == nil {
			r.due = min(r.due, now)
		}
	}
}
