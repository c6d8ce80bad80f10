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
	case kindProbe, kindSurvey, kindSetup, kindSeek, kindFound:
		a.alongPath(now, k, h, r)
	case kindRefresh, kindRelease:
		a.fromSource(now, k, h, from, r)
	case kindConfirm, kindReject, kindMeasured, kindMending, kindMended:
		a.towardsSource(now, k, h, from, r)
	}
	return r.Err()
}

// alongPath takes the messages that carry their own path.
func (a *Agent) alongPath(now unit.Instant, k kind, h header, r *wire.Reader) {
	switch k {
	case kindProbe:
		s := readSurvey(r)
		if i, ok := a.place(r, h, s.path); ok && i > 0 {
			a.probe(now, h, s, i)
		}
	case kindSurvey:
		s := readSurvey(r)
		if i, ok := a.place(r, h, s.path); ok {
			a.surveyed(now, h, s, i)
		}
	case kindSetup:
		p := a.readPlan(r)
		if i, ok := a.place(r, h, p.path); ok && i > 0 {
			a.heardSetup(now, h, p, i)
		}
	case kindSeek:
		s := readSeek(r)
		if i, ok := a.place(r, h, s.path); ok && i == len(s.path) {
			a.heardSeek(now, h, s)
		}
	default:
		p, e := readPath(r), readTLVs(r, nil)
		if i, ok := a.place(r, h, p); ok {
			a.found(now, h, p, i, e)
		}
	}
}

// readPlan fails unless the plan's slots are data slots of this node's frame.
func (a *Agent) readPlan(r *wire.Reader) plan {
	p := readPlan(r)
	if r.Err() == nil && !p.fits(a.policy.Timing) {
		r.Fail()
	}
	return p
}

// place returns this node's place on the path of a message that has been read.
// Only a mend's probe starts elsewhere than at the source.
func (a *Agent) place(r *wire.Reader, h header, p Path) (int, bool) {
	if r.Err() != nil {
		return 0, false
	}
	i, ok := p.index(a.self)
	if !ok || p.node(0) != h.id.source && h.mends == 0 || i > 0 && h.id.source == a.self {
		r.Fail()
	}
	return i, r.Err() == nil
}

// heardSetup takes a new setup, or answers a repeated one as far as this node has come.
func (a *Agent) heardSetup(now unit.Instant, h header, p plan, index int) {
	switch l := a.leg(h.id); {
	case a.supersede(h):
		a.hold(now, h, p, index)
	case l.header != h || l.mend != nil:
	case l.state == reserved:
		a.sendBack(l, kindConfirm, nil)
	default:
		a.sendSetup(l)
	}
}

// supersede ends an earlier attempt at a flow. It is false if this attempt or
// a later one is here already.
func (a *Agent) supersede(h header) bool {
	l := a.leg(h.id)
	if l != nil && !h.after(l.header) {
		return false
	}
	if l != nil {
		a.release(l)
	}
	return true
}

func (a *Agent) fromSource(now unit.Instant, k kind, h header, from nodestate.Neighbor, r *wire.Reader) {
	var figures measure
	if k == kindRefresh {
		figures = readMeasure(r)
	}
	l, e := a.leg(h.id), readTLVs(r, nil)
	if l != nil {
		if s, ok := l.path.back(l.index); !ok || s.neighbor != from || h != l.header && h != l.prior {
			l = nil
		}
	}
	switch {
	case r.Err() != nil:
	case l == nil && k == kindRefresh:
		a.send(side{neighbor: from}, h.message(kindReject, fault{forgotten, hereHop}.append))
	case l == nil:
	case k == kindRefresh:
		if h != l.header && l.mend == nil {
			a.mended(now, l) // the node before has missed the new plan
		}
		l.measured[inbound], l.heard[k] = figures, e
		a.refresh(now, l)
	default:
		l.heard[k] = e
		a.release(l)
	}
}

// hereHop stands for the hop that a reject came over, when its sender cannot tell.
const hereHop = 255

func (a *Agent) towardsSource(now unit.Instant, k kind, h header, from nodestate.Neighbor, r *wire.Reader) {
	l := a.leg(h.id)
	if l != nil {
		if s, ok := l.path.onward(l.index); !ok || s.neighbor != from || h != l.header {
			l = nil
		}
	}
	switch {
	case r.Err() != nil:
	case l == nil && k == kindConfirm:
		a.send(side{neighbor: from}, h.message(kindRelease, nil))
	case l == nil:
	case k == kindConfirm:
		if e := readTLVs(r, nil); r.Err() == nil {
			l.confirmed, l.heard[k], a.stale = true, e, true
		}
	case k == kindMeasured:
		if figures, e := readMeasure(r), readTLVs(r, nil); r.Err() == nil {
			l.measured[outbound], l.heard[k] = figures, e
			a.sendBack(l, k, figures.append)
		}
	case k == kindMended:
		// A leg that has missed its confirm must not pass for reserved.
		if mends, p := r.U8(), a.readPlan(r); r.Err() == nil && l.state == reserved {
			a.heardMended(now, l, mends, p)
		}
	default:
		a.heardFault(now, k, l, r)
	}
}

func (a *Agent) heardFault(now unit.Instant, k kind, l *leg, r *wire.Reader) {
	f, e := readFault(r), readTLVs(r, nil)
	if r.Err() != nil {
		return
	}
	if f.hop == hereHop {
		f.hop = l.index
	}
	if l.heard[k] = e; k == kindMending {
		a.heardMending(now, l, f)
	} else {
		a.fail(now, l, f)
	}
}

// probe has the flow's last attempt make way, and then extends the survey.
func (a *Agent) probe(now unit.Instant, h header, s *survey, i int) {
	if a.supersede(h) {
		a.settle(now)
		a.extend(now, h, s, i)
	}
}

// extend adds this node to a survey and passes it on, or turns it round.
func (a *Agent) extend(now unit.Instant, h header, s *survey, i int) {
	for _, side := range s.path.sides(i) {
		a.report(s, side)
	}
	if next, ok := s.path.onward(i); ok && s.fault.kind == noFault {
		a.send(next, h.message(kindProbe, s.append))
	} else {
		a.surveyed(now, h, s, i)
	}
}

// surveyed takes a survey on towards the node that asked for it.
func (a *Agent) surveyed(now unit.Instant, h header, s *survey, i int) {
	switch back, ok := s.path.back(i); {
	case ok:
		a.send(back, h.message(kindSurvey, s.append))
	case h.mends > 0:
		a.planMend(now, h, s)
	case h.id.number == 0:
		a.inquired(now, h, s)
	default:
		a.decide(now, h, s)
	}
}
