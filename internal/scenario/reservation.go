package scenario

import (
	"cmp"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/node"
	"github.com/meshd/meshd/pkg/unit"
)

// answerPoll is how often a caller looks for meshd's answer.
const answerPoll = 5 * time.Millisecond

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
