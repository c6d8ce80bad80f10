package reserve

import (
	"encoding/binary"
	"maps"
	"slices"
	"time"

	"github.com/meshd/meshd/internal/api"
	"github.com/meshd/meshd/internal/wire"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/qosroute"
	"github.com/meshd/meshd/pkg/unit"
)

const (
	// A node passes on one copy of a flooded request: the first that fits as far
	// as it has come. The destination answers a few.
	answeredCopies = 3
	floodMemory    = 5 * time.Second
	maxFloods      = 256
)

// A seek is a request that floods the mesh. It gathers a survey as a probe does,
// and drops out wherever the flow would not fit the path so far.
type seek struct {
	to        nodestate.ID
	spec      api.FlowSpec
	specExtra extra
	*survey
}

// flood is what a node remembers of a seek.
type flood struct {
	copies int
	until  unit.Instant
}

func (s seek) append(b []byte) []byte {
	return s.survey.append(s.specExtra.appendBlock(appendSpec(binary.BigEndian.AppendUint32(b, uint32(s.to)), s.spec)))
}

func readSeek(r *wire.Reader) seek {
	return seek{nodestate.ID(r.U32()), readSpec(r), readBlock(r), readSurvey(r)}
}

// heardSeek takes a seek whose path ends here.
func (a *Agent) heardSeek(now unit.Instant, h header, s seek) {
	seen, most := a.floods[h], 1
	if s.to == a.self {
		most = answeredCopies
	}
	if seen.copies >= most {
		return
	}
	if len(a.floods) >= maxFloods {
		a.out.Overflows++
		return
	}
	back, _ := s.path.back(len(s.path))
	if a.report(s.survey, back); s.verdict().kind != noFault {
		return
	}
	// Holds do not stop it: the source waits for them when it probes the path.
	p := planner{survey: s.withoutHolds(), Policy: a.policy, spec: s.spec, trial: true}
	if _, fits := p.plan(); !fits {
		return
	}
	a.floods[h] = flood{seen.copies + 1, now.Add(floodMemory)}
	if s.to == a.self {
		a.found(now, h, s.path, len(s.path), "")
	} else {
		a.spread(h, s)
	}
}

// forgetFloods drops the seeks whose copies have all died out, and returns when
// the next one's have.
func (a *Agent) forgetFloods(now unit.Instant) unit.Instant {
	maps.DeleteFunc(a.floods, func(_ header, f flood) bool { return now >= f.until })
	next := unit.Never
	for _, f := range a.floods {
		next = min(next, f.until)
	}
	return next
}

// spread passes a seek on to each neighbour that it has not been to. Unicast is
// retried, and each copy can describe its own link.
func (a *Agent) spread(h header, s seek) {
	if len(s.path) >= maxHops {
		return
	}
	for _, n := range a.net.Neighbors() {
		if slices.ContainsFunc(s.path, func(h qosroute.Hop) bool { return h.From == n.Node }) {
			continue
		}
		next := seek{s.to, s.spec, s.specExtra, s.clone()}
		next.path = append(next.path, qosroute.Hop{From: a.self, To: n.Node, Port: n.Port, PeerPort: n.PeerPort})
		onward, _ := next.path.onward(len(s.path))
		if a.report(next.survey, onward); next.fault.kind == noFault {
			a.send(onward, h.message(kindSeek, next.append))
		}
	}
}

// found takes a path that a seek has found on towards the source, which probes it.
func (a *Agent) found(now unit.Instant, h header, p Path, i int, e extra) {
	if back, ok := p.back(i); ok {
		a.send(back, e.append(h.message(kindFound, p.append)))
		return
	}
	for _, r := range a.requests {
		if r.seek != h || len(r.found) >= answeredCopies || slices.ContainsFunc(r.found, func(q Path) bool { return slices.Equal(p, q) }) {
			continue
		}
		if r.found = append(r.found, p); r.phase == phaseSeeking {
			r.phase, r.due = phaseWaiting, now
		}
	}
}

// startSeek floods a request. The flood takes longer than the best path does.
func (a *Agent) startSeek(now unit.Instant, r *request, best Path) {
	a.attempts++
	r.seek = header{id: r.id, attempt: a.attempts}
	r.phase, r.due = phaseSeeking, now.Add(a.roundTrip(best)*3/2)
	a.spread(r.seek, seek{to: best.destination(), spec: r.spec, survey: &survey{priority: r.spec.Priority}})
}
