package scenario

import (
	"cmp"
	"context"
	"io"
	"math/rand/v2"
	"time"

	"github.com/meshd/meshd/internal/radio"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	defaultFormWithin = 30 * time.Second
	// drain is the time that the last packets get to arrive.
	drain = time.Second
	// stride is the virtual time between two looks at the context.
	stride = 20 * time.Millisecond
)

// Hooks look into a run. Each may be nil. With RunSeeds they are called from
// several goroutines, and Live.Seed tells the runs apart.
type Hooks struct {
	// Built is called before the nodes start.
	Built func(*Live)
	// Began is called at time zero. Use After and Every to look in later.
	Began func(*Live)
	// Ended is called after Duration, before the traffic stops.
	Ended func(*Live)
	// Progress is called often. Elapsed is negative before time zero.
	Progress func(seed uint64, elapsed time.Duration)
	// Log takes the nodes' logs.
	Log io.Writer
}

// Live is a run in progress. Hosts[i] is Scenario.Nodes[i]. A hook that draws
// from Random or commands a node changes the run; one that only reads does not.
type Live struct {
	*sim.World
	Scenario *Scenario
	Seed     uint64

	hooks    Hooks
	zero     unit.Instant // Never until the warm-up is over
	bodies   []body       // by host
	antennas []antenna    // by station
	cables   []*sim.Cable
	members  [][]Number // by flow
	links    map[Pair]bool
	// active holds the faults that are in force and affect links.
	active   []*Fault
	sessions []*session
	meter    meter
}

// Each purpose has a generator of its own.
const (
	drawPlaces = iota + 0x5ce0
	drawDrifts
	drawEnds
	drawMoves
	drawGroups
)

func (l *Live) random(purpose uint64) *rand.Rand { return rand.New(rand.NewPCG(l.Seed, purpose)) }

// Host returns a node's host.
func (l *Live) Host(n Number) *sim.Host { return l.Hosts[n.index()] }

// Position returns where a node is now.
func (l *Live) Position(n Number) radio.Position { return l.bodies[n.index()].at }

// Elapsed returns the time since time zero, which is negative before it.
func (l *Live) Elapsed() time.Duration { return l.Now().Sub(l.zero) }

// Run validates the scenario and runs it once.
func (s *Scenario) Run(ctx context.Context, seed uint64, hooks Hooks) (*Result, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	l := &Live{Scenario: s, Seed: seed, hooks: hooks, zero: unit.Never}
	if err := l.build(ctx); err != nil {
		return nil, err
	}
	l.call(hooks.Built)
	r := &Result{Seed: seed, Duration: Millis(s.Duration)}
	l.form(ctx, r)
	l.begin(r)
	l.pass(ctx, s.Duration)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	l.call(hooks.Ended)
	l.meter.finish(r)
	for _, s := range l.sessions {
		s.stop()
	}
	l.pass(ctx, drain)
	r.Flows = []FlowResult{}
	for _, s := range l.sessions {
		r.Flows = append(r.Flows, s.measure())
	}
	return r, ctx.Err()
}

func (l *Live) call(hook func(*Live)) {
	if hook != nil {
		hook(l)
	}
}

func (l *Live) form(ctx context.Context, r *Result) {
	l.Start()
	l.feedAll()
	l.Every(feedPeriod, l.feedAll)
	limit := cmp.Or(l.Scenario.FormWithin, defaultFormWithin)
	for r.Formed = l.Formed(); !r.Formed && time.Duration(l.Now()) < limit && ctx.Err() == nil; r.Formed = l.Formed() {
		l.pass(ctx, stride)
	}
	r.Forming = Millis(l.Now())
	l.pass(ctx, l.Scenario.WarmUp)
}

func (l *Live) begin(r *Result) {
	l.zero = l.Now()
	l.meter.start(l, r)
	l.planFaults()
	l.planFlows()
	l.planMoves()
	l.call(l.hooks.Began)
}

// pass lets d pass, unless ctx ends first.
func (l *Live) pass(ctx context.Context, d time.Duration) {
	for ; d > 0 && ctx.Err() == nil; d -= stride {
		l.Run(min(d, stride))
		if l.hooks.Progress != nil {
			l.hooks.Progress(l.Seed, l.Elapsed())
		}
	}
}
