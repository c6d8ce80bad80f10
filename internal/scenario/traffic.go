package scenario

import (
	"cmp"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

// answerPoll is how often a caller looks for meshd's answer.
const answerPoll = 5 * time.Millisecond

// A session is one copy of a Flow in a run.
type session struct {
	live     *Live
	flow     Flow
	from, to *sim.Host
	traffic  sim.Traffic
	result   FlowResult

	streams  []*sim.Stream
	download *sim.Transfer
	group    *sim.GroupStream
	target   netip.Addr
	began    unit.Instant
	over     bool
}

func (l *Live) planFlows() {
	random, ports := l.random(drawEnds), l.Scenario.ports()
	for i, f := range l.Scenario.Flows {
		for n := range f.copies() {
			from, to := drawPair(random, f.From, f.To, len(l.Hosts))
			s := &session{live: l, flow: f, from: l.Host(from), to: l.Host(to), traffic: l.Scenario.traffic(f)}
			s.traffic.Port = ports[i][n]
			s.result = FlowResult{
				Entry: i, Name: f.name(), Kind: f.Kind, From: s.from.Config.Name, To: s.to.Config.Name,
				Start: Millis(f.startOf(n)), Streams: []StreamResult{},
			}
			if s.target = s.to.Addr(); f.Kind == Multicast {
				s.target, s.result.To = groupOf(i), groupOf(i).String()
			}
			l.sessions = append(l.sessions, s)
			l.After(f.startOf(n), s.open)
		}
	}
}

func drawPair(random *rand.Rand, from, to Number, nodes int) (Number, Number) {
	for {
		a, b := cmp.Or(from, Number(1+random.IntN(nodes))), cmp.Or(to, Number(1+random.IntN(nodes)))
		if a != b {
			return a, b
		}
	}
}

func (s *session) open() {
	terms := s.flow.Reserve
	if terms == nil || terms.SendAtOnce {
		s.send()
	}
	if terms == nil {
		return
	}
	s.result.Reservation = &Outcome{Reason: "no answer had come when the flow ended"}
	if s.from.Node == nil {
		s.refused("meshd was not running on " + s.from.Config.Name)
		return
	}
	spec := s.live.Scenario.spec(s.flow)
	spec.To, spec.Port = s.target, s.traffic.Port
	answer, err := s.from.Reserve(spec)
	if err != nil {
		s.refused(err.Error())
		return
	}
	s.await(answer, s.from.Node, s.live.Now())
}

// spec returns what a reserved flow asks for, less its destination and port.
func (s *Scenario) spec(f Flow) api.FlowSpec {
	t := s.traffic(f)
	return api.FlowSpec{
		Rate: cmp.Or(f.Reserve.Rate, t.Rate), PacketSize: t.Size, BothWays: f.Kind == Call,
		MaxDelay: f.Reserve.MaxDelay, Priority: f.Reserve.Priority,
	}
}

func (s *session) await(answer *api.Flow, asked *node.Node, since unit.Instant) {
	o := s.result.Reservation
	o.Answer = Millis(s.live.Now().Sub(since))
	switch {
	case s.over:
		s.forgo(answer, asked)
	case answer.State == api.FlowReserved:
		o.Admitted, o.Reason, o.ID, o.Path = true, "", answer.ID, answer.Path
		o.Bound, o.Estimated = Millis(answer.DelayBoundMS*float64(time.Millisecond)), answer.Estimated
		if !s.flow.Reserve.SendAtOnce {
			s.send()
		}
	case answer.State != "":
		s.refused(answer.Reason)
	case s.from.Node != asked:
		s.refused("meshd ended on " + s.from.Config.Name + " before it answered")
	default:
		s.live.After(answerPoll, func() { s.await(answer, asked, since) })
	}
}

// forgo releases a flow that is admitted only after its traffic has ended.
func (s *session) forgo(answer *api.Flow, asked *node.Node) {
	switch {
	case s.from.Node != asked:
	case answer.State == "":
		s.live.After(answerPoll, func() { s.forgo(answer, asked) })
	case answer.State == api.FlowReserved:
		s.releaseID(answer.ID)
	}
}

func (s *session) refused(reason string) {
	s.result.Reservation.Reason = reason
	if terms := s.flow.Reserve; terms.SendIfRefused && !terms.SendAtOnce {
		s.send()
	}
}

func (s *session) send() {
	l := s.live
	s.began = l.Now()
	switch s.flow.Kind {
	case Download:
		s.download = l.Transfer(s.from, s.to)
		s.result.Streams = []StreamResult{{From: s.result.From, To: s.result.To}}
	case Multicast:
		s.sendToGroup()
	default:
		s.follow(s.from, s.to, l.Stream(s.from, s.to, s.traffic))
	}
	if s.flow.Kind == Call {
		s.follow(s.to, s.from, l.Stream(s.to, s.from, s.traffic))
	}
	if s.flow.For > 0 {
		l.After(s.flow.For, func() {
			s.stop()
			l.After(drain, s.release)
		})
	}
}

func (s *session) follow(from, to *sim.Host, stream *sim.Stream) {
	s.streams = append(s.streams, stream)
	s.result.Streams = append(s.result.Streams, StreamResult{From: from.Config.Name, To: to.Config.Name})
}

// stop takes the throughput now, so that it gains nothing from queues that drain.
func (s *session) stop() {
	if s.over {
		return
	}
	s.over = true
	lasted := max(s.live.Now().Sub(s.began), 1)
	for i, stream := range s.streams {
		stream.Stop()
		s.result.Streams[i].Gap = Millis(s.live.Now().Sub(stream.Last()))
		s.result.Streams[i].Throughput = unit.Rate(float64(8*len(stream.Delays)*s.traffic.Size) / lasted.Seconds())
	}
	if s.group != nil {
		s.group.Stop()
	}
	if s.download != nil {
		s.download.Stop()
		s.result.Streams[0].Throughput = s.download.Rate()
	}
	if o := s.result.Reservation; o != nil && o.Admitted {
		now := s.standing()
		o.FinalState, o.Reason = now.State, now.Reason
	}
}

// standing returns what the source says of an admitted flow.
func (s *session) standing() api.Flow {
	if s.from.Node != nil {
		for _, f := range s.from.Node.Flows() {
			if f.ID == s.result.Reservation.ID && f.Spec != nil && f.Spec.Port == s.traffic.Port {
				return f
			}
		}
	}
	return api.Flow{State: api.FlowLost, Reason: "its source no longer knows it"}
}

func (s *session) release() {
	if o := s.result.Reservation; o != nil && o.Admitted && s.standing().ID != "" {
		s.releaseID(o.ID)
	}
}

func (s *session) releaseID(id string) {
	s.from.Do(func(n *node.Node, now unit.Instant) { _ = n.Release(now, id) }) // fails only for an unknown flow
}

// measure is called once the last packets have had time to arrive.
func (s *session) measure() FlowResult {
	r := s.result
	for i, stream := range s.streams {
		out := &r.Streams[i]
		out.Sent, out.Lost = stream.Sent, max(stream.Sent-len(stream.Delays), 0)
		out.Delays, out.Gap = NewDelays(stream.Delays), max(out.Gap, Millis(stream.Gap))
	}
	if s.download != nil {
		sent, received := s.download.Packets()
		r.Streams[0].Sent, r.Streams[0].Lost = sent, max(sent-received, 0)
	}
	if o := r.Reservation; o != nil {
		o.Kept = o.Admitted
		for _, stream := range r.Streams {
			o.Kept = o.Kept && stream.within(o.Bound)
		}
	}
	return r
}
