package reserve

import (
	"cmp"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/tdma"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	refreshInterval = time.Second
	// lifetime lets two refreshes in a row go missing.
	lifetime = 3*refreshInterval + refreshInterval/2
	// maxLegs bounds the flows that one node takes part in.
	maxLegs = 1024
)

// roundTrip returns how long to wait for an answer from the end of a path. On a
// loaded radio a message may take two frames for each hop.
func (a *Agent) roundTrip(p Path) time.Duration {
	return 10*a.policy.Timing.Frame() + time.Duration(4*len(p))*a.policy.Timing.Frame() + tdma.CrowdLag(len(a.net.Neighbors()))
}

// A flowID names a flow in the whole mesh.
type flowID struct {
	source nodestate.ID
	number uint16
}

func (f flowID) compare(g flowID) int {
	return cmp.Or(cmp.Compare(f.source, g.source), cmp.Compare(f.number, g.number))
}

type legState uint8

const (
	held legState = iota
	reserved
)

// A leg is this node's part in one attempt at a flow.
type leg struct {
	header
	plan
	index int // this node's place on the path
	state legState
	// confirmed is set once every node further on has reserved.
	confirmed bool
	expires   unit.Instant

	// mend is set while this node looks for a new way on. prior is the header
	// that nodes nearer the source may still use.
	mend  *mend
	prior header
	// measured holds the figures of each direction, from the node that it ends at.
	measured [2]measure
	// heard has what the last message of each kind ended with, for the one that
	// this node sends in its turn. A plan holds its own.
	heard [kindMended + 1]extra
}

func (l *leg) sides() []side { return l.path.sides(l.index) }

// relayed encodes a message that goes from leg to leg.
func (l *leg) relayed(k kind, body func([]byte) []byte) []byte {
	return l.heard[k].append(l.message(k, body))
}

// wireLoad returns the rate that the leg sends on a port without slots.
func (l *leg) wireLoad(port uint8) (load unit.Rate) {
	for _, s := range l.sides() {
		if l.sendsOnWire(s, port) {
			load += wireLoad(l.spec)
		}
	}
	return load
}

func (l *leg) sendsOnWire(s side, port uint8) bool {
	d := s.sends()
	return s.neighbor.Port == port && int(d) < len(l.grants) && l.grants[d][s.hop].access == wired
}

func (a *Agent) leg(id flowID) *leg {
	if i := slices.IndexFunc(a.legs, func(l *leg) bool { return l.id == id }); i >= 0 {
		return a.legs[i]
	}
	return nil
}

// hold takes on this node's part of a plan and passes the plan on. It does not
// wait for its neighbours' word, so that the nodes of a path all ask at once.
func (a *Agent) hold(now unit.Instant, h header, p plan, index int) {
	l := &leg{header: h, prior: h, plan: p, index: index, confirmed: index == len(p.path), expires: now.Add(2 * a.roundTrip(p.path))}
	a.legs, a.stale = append(a.legs, l), true
	a.passOn(now, l)
}

func (a *Agent) passOn(now unit.Instant, l *leg) {
	if f := a.makeRoom(now, l); f.kind != noFault {
		a.fail(now, l, f)
	} else {
		a.sendSetup(l)
	}
}

func (a *Agent) sendSetup(l *leg) {
	if s, ok := l.path.onward(l.index); ok && !l.confirmed {
		a.send(s, l.message(kindSetup, l.append))
	}
}

// makeRoom checks a new leg against the others on its links, and pre-empts
// those of lower priority that are in its way.
func (a *Agent) makeRoom(now unit.Instant, l *leg) fault {
	if len(a.legs) > maxLegs {
		a.out.Overflows++
		return fault{tooManyFlows, l.sides()[0].hop}
	}
	for {
		hop, kind, rivals := a.overfilled(l)
		if kind == noFault {
			return fault{}
		}
		weakest := slices.MinFunc(rivals, func(x, y *leg) int { return cmp.Compare(x.spec.Priority, y.spec.Priority) })
		if weakest.spec.Priority >= l.spec.Priority {
			return fault{kind, hop}
		}
		a.fail(now, weakest, fault{preempted, weakest.hopBeside(l, hop)})
	}
}

// hopBeside returns the hop of l that uses the same link as another leg's hop, or else its first here.
func (l *leg) hopBeside(other *leg, hop int) int {
	for _, theirs := range other.sides() {
		for _, s := range l.sides() {
			if theirs.hop == hop && theirs.neighbor == s.neighbor {
				return s.hop
			}
		}
	}
	return l.sides()[0].hop
}

// overfilled returns a hop whose window or wire is too small with l in it, and
// the legs that use it.
func (a *Agent) overfilled(l *leg) (hop int, kind faultKind, users []*leg) {
	for _, b := range a.bundles() {
		if i := slices.IndexFunc(b.members, func(m member) bool { return m.leg == l }); i >= 0 && b.overflows(a.policy.Timing) {
			for _, m := range b.members {
				users = append(users, m.leg)
			}
			return b.members[i].hop, crossed, users
		}
	}
	for _, s := range l.sides() {
		id := s.neighbor.Port
		if link, _ := a.net.Link(s.neighbor); l.wireLoad(id) > 0 && a.wireSpare(id, link, 0) < 0 {
			return s.hop, wireFull, slices.DeleteFunc(slices.Clone(a.legs), func(m *leg) bool { return m.wireLoad(id) == 0 })
		}
	}
	return 0, noFault, nil
}

func (a *Agent) reserve(now unit.Instant, l *leg) {
	l.state, l.expires, a.stale = reserved, now.Add(lifetime+a.roundTrip(l.path)), true
	switch s, ok := l.path.back(l.index); {
	case l.mend != nil:
		l.mend = nil
		a.mended(now, l)
	case ok:
		a.send(s, l.relayed(kindConfirm, nil))
	default:
		a.admitted(now, l)
	}
}

// refresh keeps a leg and those further on. The two directions' figures ride
// with it and with the destination's answer. A hold that a repeated setup has
// brought back is not kept, since its confirm may never come.
func (a *Agent) refresh(now unit.Instant, l *leg) {
	if l.state == reserved || l.mend != nil {
		l.expires = now.Add(lifetime)
	}
	if s, ok := l.path.onward(l.index); ok {
		a.send(s, l.relayed(kindRefresh, l.measured[inbound].append))
	} else if l.mend == nil && l.measured[outbound].packets > 0 {
		a.sendBack(l, kindMeasured, l.measured[outbound].append)
	}
}

// sendBack sends a message towards the source, and is false at the source itself.
func (a *Agent) sendBack(l *leg, k kind, body func([]byte) []byte) bool {
	h := l.header
	if l.mend != nil {
		h = l.prior
	}
	s, ok := l.path.back(l.index)
	if ok {
		a.send(s, l.heard[k].append(h.message(k, body)))
	}
	return ok
}

// fail ends a leg, and tells both ends of the path.
func (a *Agent) fail(now unit.Instant, l *leg, f fault) {
	a.release(l)
	if l.mend != nil {
		f = l.mend.fault // the source knows only the old path
	}
	if !a.sendBack(l, kindReject, f.append) {
		a.rejected(now, l.header, f)
	}
}

// release ends a leg, and those further on.
func (a *Agent) release(l *leg) {
	a.legs, a.stale = slices.DeleteFunc(a.legs, func(m *leg) bool { return m == l }), true
	if s, ok := l.path.onward(l.index); ok {
		a.send(s, l.relayed(kindRelease, nil))
	}
}

// expire ends the legs whose time is up, and returns when the next one's is.
func (a *Agent) expire(now unit.Instant) unit.Instant {
	next := unit.Never
	for _, l := range slices.Clone(a.legs) {
		due := l.expires
		if l.mend != nil {
			due = min(due, l.mend.due)
		}
		if now >= due {
			a.fail(now, l, fault{unanswered, l.sides()[0].hop})
		} else {
			next = min(next, due)
		}
	}
	return next
}
