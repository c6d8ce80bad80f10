package reserve

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/unit"
)

// A request is a flow at its source, through all attempts at it.
type request struct {
	header
	spec   api.FlowSpec
	ticket Ticket
	// state is empty until the user has had an answer.
	state  api.FlowState
	reason string
	// breached is set while its measured figures fall short of the promise.
	breached  bool
	path      Path
	departure departure

	phase phase
	// due is when the phase ends, or in phaseActive when to refresh.
	due unit.Instant
	// repeatAt is when a probe or a setup that has had no answer goes out again.
	repeatAt unit.Instant
	// search is forgotten when the flow is reserved or lost.
	search
	// giveUp is when setbacks make it refused or lost, and ends when its time is over.
	giveUp, ends unit.Instant
}

// search is how far a request has come in finding a path.
type search struct {
	// choice is the path to try next, and lack what the best one was short of.
	choice int
	lack   string
	// seek is set once the request has been flooded, and found has the answers.
	seek  header
	found []Path
	// failures counts the setbacks.
	failures int
}

type phase uint8

const (
	phaseWaiting phase = iota
	phaseSeeking
	phaseProbing
	phaseSettingUp
	phaseActive
)

const (
	// answerWithin bounds the time to an answer, a queue of requests included.
	answerWithin = 15 * time.Second
	// repairWithin is how long a broken flow counts as repairing.
	repairWithin = 3 * time.Second
)

// Reserve asks for a flow. The answer comes from a later Step.
func (a *Agent) Reserve(now unit.Instant, spec api.FlowSpec) (Ticket, error) {
	if err := spec.Validate(); err != nil {
		return 0, err
	}
	switch owner, ok := a.net.Owner(spec.To); {
	case !ok:
		return 0, fmt.Errorf("no node of the mesh has or announces %v; `meshctl routes` lists those that do", spec.To)
	case owner == a.self:
		return 0, fmt.Errorf("%v is at this node; give the address of the flow's other end", spec.To)
	}
	r, err := a.add(now, spec)
	if err != nil {
		return 0, err
	}
	return r.ticket, nil
}

// Keep asks for a flow that is never refused: it is lost until it can be had.
func (a *Agent) Keep(now unit.Instant, spec api.FlowSpec) (Ticket, error) {
	r, err := a.add(now, spec)
	if err != nil {
		return 0, err
	}
	r.state, r.reason = api.FlowLost, "not tried yet"
	r.start(now)
	return r.ticket, nil
}

func (a *Agent) add(now unit.Instant, spec api.FlowSpec) (*request, error) {
	if spec.PacketSize > a.policy.MTU {
		return nil, fmt.Errorf("packets of %d bytes do not fit the mesh's MTU of %d", spec.PacketSize, a.policy.MTU)
	}
	if len(a.requests) >= maxLegs {
		return nil, fmt.Errorf("this node has %d flows already; release some first", maxLegs)
	}
	for taken := true; taken; {
		a.lastNumber = a.lastNumber%forward.MaxFlowNumber + 1
		taken = slices.ContainsFunc(a.requests, func(r *request) bool { return r.id.number == a.lastNumber })
	}
	a.lastTicket++
	r := &request{
		header: header{id: flowID{a.self, a.lastNumber}}, spec: withDefaults(spec), ticket: a.lastTicket,
		due: now, giveUp: now.Add(answerWithin), ends: unit.Never,
	}
	a.requests = append(a.requests, r)
	return r, nil
}

// underWay reports whether an attempt waits for the nodes of its path.
func (r *request) underWay() bool { return r.phase == phaseProbing || r.phase == phaseSettingUp }

// start begins the time that the flow was asked for.
func (r *request) start(now unit.Instant) {
	if r.spec.For > 0 {
		r.ends = now.Add(r.spec.For)
	}
}

// Abandon ends a request, or its flow, that no one wants any more.
func (a *Agent) Abandon(t Ticket) {
	if i := slices.IndexFunc(a.requests, func(r *request) bool { return r.ticket == t }); i >= 0 {
		a.drop(a.requests[i])
	}
}

// Release ends a flow that starts here.
func (a *Agent) Release(name string) error {
	for _, r := range a.requests {
		if a.flowName(r.id) == name && r.state != "" {
			a.log.Info("flow released", "flow", name)
			a.drop(r)
			return nil
		}
	}
	for _, l := range a.legs {
		if a.flowName(l.id) == name {
			return fmt.Errorf("flow %q starts at %s; release it there", name, a.net.Name(l.id.source))
		}
	}
	return fmt.Errorf("there is no flow %q; `meshctl flows` lists them", name)
}

// Leave ends every flow that this node has a part in.
func (a *Agent) Leave(now unit.Instant) {
	for len(a.requests) > 0 {
		a.drop(a.requests[0])
	}
	for len(a.legs) > 0 {
		l := a.legs[0]
		a.fail(now, l, fault{linkDown, l.sides()[0].hop})
	}
}

func (a *Agent) drop(r *request) {
	a.requests = slices.DeleteFunc(a.requests, func(q *request) bool { return q == r })
	if l := a.leg(r.id); l != nil {
		a.release(l)
	}
}

// request returns the request that a message is about, unless it has moved on.
func (a *Agent) request(h header) *request {
	for _, r := range a.requests {
		if r.header == h && r.phase > phaseSeeking {
			return r
		}
	}
	return nil
}
