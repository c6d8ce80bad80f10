package reserve

import (
	"log/slog"
	"math/rand/v2"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/config"
	"github.com/meshd/meshd/internal/csma"
	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// Policy is what a node's plans must keep to.
type Policy struct {
	Timing slots.Timing
	// MTU is the size of the largest IP packet.
	MTU int
	// BestEffortShare is the part of the data slots that is never reserved.
	BestEffortShare float64
	Discovery       config.Discovery
}

// Options are what an Agent keeps for life.
type Options struct {
	Self    nodestate.ID
	Network Network
	Policy  Policy
	Random  *rand.Rand
	Log     *slog.Logger
}

// A Message is to be sent to a neighbour's Agent.
type Message struct {
	To   nodestate.Neighbor
	Body []byte
}

// SetsUp reports whether the message is a step in setting a flow up.
func (m Message) SetsUp() bool {
	k := kind(m.Body[0])
	return k == kindProbe || k == kindSurvey || k == kindSetup || k == kindConfirm
}

// A Ticket names a request until it is answered.
type Ticket uint64

// An Answer is a flow that has been admitted or refused.
type Answer struct {
	Ticket Ticket
	Flow   api.Flow
}

// Output is what has come of an Agent's input since its last Step.
type Output struct {
	Messages   []Message
	Answers    []Answer
	Capacities []Surveyed
	// Overflows counts the requests, setups and floods for which there was no room.
	Overflows int
	// Changed is set if Forwarding or Wormholes may give another answer.
	Changed bool
}

// An Agent is one node's part in all reservations. Call Step after any method
// that takes the time, and again when Step asks.
type Agent struct {
	self   nodestate.ID
	net    Network
	policy Policy
	random *rand.Rand
	log    *slog.Logger

	legs []*leg
	// booked is what the tables were last given. It is out of date while stale is set.
	booked []booking
	tables map[uint8]*tdma.Table
	shared map[uint8]*csma.Table
	stale  bool

	floods map[header]flood

	requests   []*request
	trees      []*tree
	inquiries  []*inquiry
	lastTicket Ticket
	// Branches are numbered from the top, which leaves the small numbers to users.
	lastNumber, lastBranch uint16
	attempts               uint32

	omitted Omissions

	out Output
}

// New returns an Agent without flows.
func New(o Options) *Agent {
	return &Agent{
		self: o.Self, net: o.Network, policy: o.Policy, random: o.Random, log: o.Log, tables: make(map[uint8]*tdma.Table),
		shared: make(map[uint8]*csma.Table), floods: make(map[header]flood),
	}
}

// Review has the flows checked again, after a change of links or slot tables.
func (a *Agent) Review() { a.stale = a.stale || len(a.legs) > 0 }

// Step does what is due, and returns when to call it again.
func (a *Agent) Step(now unit.Instant) (Output, unit.Instant) {
	var next unit.Instant
	for again := true; again; again = a.stale {
		a.settle(now)
		next = min(a.expire(now), a.pursue(now), a.tend(now), a.inquire(now), a.forgetFloods(now))
	}
	out := a.out
	a.out = Output{}
	return out, next
}

func (a *Agent) settle(now unit.Instant) {
	for a.stale {
		a.stale, a.out.Changed = false, true
		a.review(now)
	}
}

func (a *Agent) send(to side, body []byte) {
	if _, up := a.net.Link(to.neighbor); up {
		a.out.Messages = append(a.out.Messages, Message{to.neighbor, body})
	}
}
