package scenario

import (
	"cmp"
	"math/rand/v2"
	"net/netip"

	"github.com/meshd/meshd/internal/sim"
	"github.com/meshd/meshd/pkg/unit"
)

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
			from, to := drawPair(random, f.From, cmp.Or(f.To, l.loneMember(i)), len(l.Hosts))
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
