package reserve

import (
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// Receive takes a message from a neighbour's Agent.
func (a *Agent) Receive(now unit.Instant, from nodestate.Neighbor, message []byte) error {
	r := wire.NewReader(message)
	k, h := kind(r.U8()), readHeader(r)
	switch k {
	case kindProbe, kindSurvey:
		s := readSurvey(r)
		if i, ok := a.place(r, h, s.path); ok && k == kindProbe {
			a.probe(now, h, s, i)
		} else if ok {
			a.surveyed(now, h, s, i)
		}
	case kindSetup:
		p := readPlan(r)
		if i, ok := a.place(r, h, p.path); ok && i > 0 && a.supersede(h) {
			a.hold(now, h, p, i)
		}
	case kindReject:
		if f, l := readFault(r), a.legFrom(h, from, true); l != nil && r.Err() == nil {
			a.fail(now, l, f)
		}
	case kindConfirm, kindRefresh, kindRelease:
		if r.Err() == nil {
			a.signal(now, k, h, from)
		}
	}
	return r.Err()
}

// place returns this node's place on the path of a message that has been read.
func (a *Agent) place(r *wire.Reader, h header, p Path) (int, bool) {
	if r.Err() != nil {
		return 0, false
	}
	i, ok := p.index(a.self)
	if !ok || p.node(0) != h.id.source {
		r.Fail()
	}
	return i, r.Err() == nil
}

// supersede ends an earlier attempt at a flow. It is false if this attempt or
// a later one is here already.
func (a *Agent) supersede(h header) bool {
	l := a.leg(h.id)
	if l != nil && l.attempt >= h.attempt {
		return false
	}
	if l != nil {
		a.release(l)
	}
	return true
}

// legFrom returns the leg that a message is about, if it came from the right side.
func (a *Agent) legFrom(h header, from nodestate.Neighbor, onward bool) *leg {
	if l := a.leg(h.id); l != nil && l.attempt == h.attempt {
		for _, s := range l.sides() {
			if s.neighbor == from && s.onward == onward {
				return l
			}
		}
	}
	return nil
}

func (a *Agent) signal(now unit.Instant, k kind, h header, from nodestate.Neighbor) {
	l := a.legFrom(h, from, k == kindConfirm)
	switch {
	case l == nil && k == kindRefresh:
		a.send(side{neighbor: from}, h.message(kindReject, fault{kind: forgotten}.append))
	case l == nil && k == kindConfirm:
		a.send(side{neighbor: from}, h.message(kindRelease, nil))
	case l == nil:
	case k == kindConfirm:
		l.confirmed, a.stale = true, true
	case k == kindRefresh:
		a.refresh(now, l)
	default:
		a.release(l)
	}
}

// probe adds this node to a survey and passes it on, or turns it round.
func (a *Agent) probe(now unit.Instant, h header, s *survey, i int) {
	if !a.supersede(h) {
		return
	}
	a.settle(now) // so that the flow's last attempt is not in its way
	a.report(s, i)
	if next, ok := s.path.onward(i); ok && s.fault.kind == noFault {
		a.send(next, h.message(kindProbe, s.append))
	} else {
		a.surveyed(now, h, s, i)
	}
}

// surveyed takes a survey on towards the source.
func (a *Agent) surveyed(now unit.Instant, h header, s *survey, i int) {
	if back, ok := s.path.back(i); ok {
		a.send(back, h.message(kindSurvey, s.append))
	} else {
		a.decide(now, h, s)
	}
}
