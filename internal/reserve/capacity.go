package reserve

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	maxInquiries = 8
	// A rate is searched for to the kilobit, or to one part in ratePrecision, a step
	// at a time with stepRest between, so that the node's other work goes on.
	ratePrecision = 1000
	stepRest      = time.Millisecond
)

// ErrBusy turns away a question about capacity.
var ErrBusy = errors.New("too many capacity questions are open; try again in a moment")

// Surveyed is the answer to a call of Capacity.
type Surveyed struct {
	Ticket   Ticket
	Capacity api.Capacity
}

// An inquiry probes each path to a node in turn, and tries flows on the surveys.
type inquiry struct {
	header
	answer Surveyed
	paths  []Path
	// due is when the probe is given up, or once survey is set when to try on.
	due    unit.Instant
	survey *survey
	// The search, first one way and then both: low fits, and high does not.
	bothWays  bool
	low, high unit.Rate
	result    api.PathCapacity
}

// Capacity asks what could still be reserved towards a node. It holds nothing.
func (a *Agent) Capacity(now unit.Instant, to nodestate.ID) (Ticket, error) {
	paths := a.tablePaths(to)
	switch {
	case to == a.self:
		return 0, errors.New("that is this node; name the other end")
	case len(a.inquiries) >= maxInquiries:
		return 0, ErrBusy
	}
	a.lastTicket++
	q := &inquiry{answer: Surveyed{a.lastTicket, api.Capacity{Node: a.net.Name(to), Paths: []api.PathCapacity{}}}, paths: paths}
	a.inquiries = append(a.inquiries, q)
	a.nextPath(now, q)
	return q.answer.Ticket, nil
}

func (a *Agent) nextPath(now unit.Instant, q *inquiry) {
	if len(q.paths) == 0 {
		a.out.Capacities = append(a.out.Capacities, q.answer)
		a.inquiries = slices.DeleteFunc(a.inquiries, func(other *inquiry) bool { return other == q })
		return
	}
	a.attempts++
	q.header = header{id: flowID{source: a.self}, attempt: a.attempts}
	q.survey, q.due, q.result = nil, now.Add(2*a.roundTrip(q.paths[0])), api.PathCapacity{Path: a.names(q.paths[0])}
	a.extend(now, q.header, &survey{path: q.paths[0]}, 0)
}

func (a *Agent) finishPath(now unit.Instant, q *inquiry, limit string) {
	q.result.Limit = limit
	q.answer.Capacity.Paths, q.paths = append(q.answer.Capacity.Paths, q.result), q.paths[1:]
	a.nextPath(now, q)
}

// inquired takes the survey of an inquiry's path.
func (a *Agent) inquired(now unit.Instant, h header, s *survey) {
	i := slices.IndexFunc(a.inquiries, func(q *inquiry) bool { return q.header == h && q.survey == nil && slices.Equal(s.path, q.paths[0]) })
	if i < 0 {
		return
	}
	q := a.inquiries[i]
	if f := s.verdict(); f.kind != noFault {
		a.finishPath(now, q, a.explain(f, s.path))
		return
	}
	q.survey, q.due, q.bothWays = s, now, false
	p := a.trial(q, 80*unit.Kbit, true)
	if _, lack := p.shortfall(); lack == "" {
		_, least, _ := p.quickest()
		q.result.LeastDelayMS = milliseconds(least)
	}
	q.result.Estimated = p.draft(0).estimated()
	q.low, q.high = 0, s.ceiling()
}

func (a *Agent) trial(q *inquiry, rate unit.Rate, bothWays bool) *planner {
	spec := api.FlowSpec{To: netip.IPv4Unspecified(), Rate: rate, BothWays: bothWays}
	return &planner{survey: q.survey, Policy: a.policy, spec: withDefaults(spec), trial: true}
}

// ceiling returns a rate that no flow on the path can reach. The free slots set
// none, for a flow may also fill what others leave of theirs.
func (s *survey) ceiling() unit.Rate {
	ceiling := 100 * unit.Gbit
	for _, r := range s.ports {
		ceiling = min(ceiling, max(r.rate, r.channel.Rate))
	}
	return ceiling
}

// inquire moves the inquiries on, and returns when one next needs it.
func (a *Agent) inquire(now unit.Instant) unit.Instant {
	for _, q := range slices.Clone(a.inquiries) {
		switch {
		case now < q.due:
		case q.survey == nil:
			a.finishPath(now, q, a.explain(fault{kind: unanswered}, q.paths[0]))
		default:
			q.due = now.Add(stepRest)
			a.narrow(now, q)
		}
	}
	next := unit.Never
	for _, q := range a.inquiries {
		next = min(next, q.due)
	}
	return next
}

func (a *Agent) narrow(now unit.Instant, q *inquiry) {
	switch rate := ((q.low + q.high) / 2 / unit.Kbit) * unit.Kbit; {
	case rate-q.low > q.high/ratePrecision/2:
		if _, fits := a.trial(q, rate, q.bothWays).plan(); fits {
			q.low = rate
		} else {
			q.high = rate
		}
	case !q.bothWays:
		hop, lack := a.trial(q, q.high, false).diagnose()
		q.result.OneWay, q.result.Limit = q.low, a.hopName(q.survey.path, hop)+" "+lack
		q.bothWays, q.low = true, 0
	default:
		q.result.BothWays = min(q.low, q.result.OneWay)
		a.finishPath(now, q, q.result.Limit)
	}
}
