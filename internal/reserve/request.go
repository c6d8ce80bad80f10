package reserve

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/forward"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// A request is a flow at its source, through all attempts at it.
type request struct {
	header
	spec   api.FlowSpec
	ticket Ticket
	// A branch has a tree, a member and a bit in place of a ticket.
	tree   *tree
	member nodestate.ID
	bit    uint8
	// state is empty until the user has had an answer, or a branch has been tried.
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
	if spec.ToGroup() {
		t, err := a.plant(now, spec)
		if err != nil {
			return 0, err
		}
		return t.ticket, nil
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
	if spec.ToGroup() {
		t, err := a.plant(now, spec)
		if err != nil {
			return 0, err
		}
		t.start(now)
		return t.ticket, nil
	}
	r, err := a.add(now, spec)
	if err != nil {
		return 0, err
	}
	r.state, r.reason = api.FlowLost, "not tried yet"
	r.start(now)
	return r.ticket, nil
}

func (a *Agent) mayAdd(spec api.FlowSpec) error {
	if spec.PacketSize > a.policy.MTU {
		return fmt.Errorf("packets of %d bytes do not fit the mesh's MTU of %d", spec.PacketSize, a.policy.MTU)
	}
	if len(a.requests)+len(a.trees) >= maxLegs {
		a.out.Overflows++
		return fmt.Errorf("this node has %d flows already; release some first", maxLegs)
	}
	return nil
}

func upward(number uint16) uint16 { return number%forward.MaxFlowNumber + 1 }

func downward(number uint16) uint16 { return cmp.Or(max(number, 1)-1, forward.MaxFlowNumber) }

// freeID moves a counter on to a number that is not in use.
func (a *Agent) freeID(last *uint16, next func(uint16) uint16) flowID {
	for {
		*last = next(*last)
		id := flowID{a.self, *last}
		if !slices.ContainsFunc(a.requests, func(r *request) bool { return r.id == id }) &&
			!slices.ContainsFunc(a.trees, func(t *tree) bool { return t.id == id }) {
			return id
		}
	}
}

func (a *Agent) idFor(spec api.FlowSpec) (flowID, error) {
	if spec.Wormhole {
		return a.wormholeID()
	}
	return a.freeID(&a.lastNumber, upward), nil
}

func (a *Agent) add(now unit.Instant, spec api.FlowSpec) (*request, error) {
	if err := a.mayAdd(spec); err != nil {
		return nil, err
	}
	id, err := a.idFor(spec)
	if err != nil {
		return nil, err
	}
	a.lastTicket++
	r := &request{
		header: header{id: id}, spec: withDefaults(spec), ticket: a.lastTicket,
		due: now, giveUp: now.Add(answerWithin), ends: unit.Never,
	}
	a.requests = append(a.requests, r)
	return r, nil
}

// underWay reports whether an attempt waits for the nodes of its path.
func (r *request) underWay() bool { return r.phase == phaseProbing || r.phase == phaseSettingUp }

func (r *request) untried() bool { return r.state == "" }

// start begins the time that the flow was asked for.
func (r *request) start(now unit.Instant) {
	if r.spec.For > 0 {
		r.ends = now.Add(r.spec.For)
	}
}

// Abandon ends a request, or its flow, that no one wants any more.
func (a *Agent) Abandon(t Ticket) {
	if i := slices.IndexFunc(a.requests, func(r *request) bool { return r.tree == nil && r.ticket == t }); i >= 0 {
		a.drop(a.requests[i])
	}
	if i := slices.IndexFunc(a.trees, func(u *tree) bool { return u.ticket == t }); i >= 0 {
		a.fell(a.trees[i])
	}
}

// Release ends a flow that starts here.
func (a *Agent) Release(name string) error {
	for _, t := range a.trees {
		if a.flowName(t.id) == name && t.answered() {
			a.log.Info("flow released", "flow", name)
			a.fell(t)
			return nil
		}
	}
	for _, r := range a.requests {
		if a.flowName(r.id) == name && r.tree == nil && r.state != "" {
			a.log.Info("flow released", "flow", name)
			a.drop(r)
			return nil
		}
	}
	for _, l := range a.legs {
		if a.flowName(l.flow()) == name {
			return fmt.Errorf("flow %q starts at %s; release it there", name, a.net.Name(l.id.source))
		}
	}
	return fmt.Errorf("there is no flow %q; `meshctl flows` lists them", name)
}

// Leave ends every flow that this node has a part in.
func (a *Agent) Leave(now unit.Instant) {
	a.trees = nil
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
