package forward

import (
	"time"

	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// On an scr port a reserved window is used or lost. Its sender gives up the rest of
// it once it has nothing to send, and the round's winner takes that over. A delay
// bound counts only on the start of each window, so the flow loses nothing that it
// was promised.
const (
	// releaseGrace is how long a window waits for packets that a late relay still holds.
	releaseGrace = time.Millisecond
	// leastRelease leaves room for a frame after the three signals of a vacancy.
	leastRelease = 2500 * time.Microsecond
	// mostVacancies bounds those that are kept for one round.
	mostVacancies = 64
)

// A Window is slots that a link has booked.
type Window struct {
	From, To nodestate.ID
	Slots    slots.Set
}

// vacancies is what a port has learnt of unused windows in the current round.
type vacancies struct {
	windows []Window
	// offered holds the slots that the receiver of the won round has found clear.
	offered slots.Set
}

func (vs *vacancies) of(from, to nodestate.ID) (set slots.Set) {
	for _, w := range vs.windows {
		if w.From == from && w.To == to {
			set = set.Union(w.Slots)
		}
	}
	return set
}

// unused returns the slots that were given up, and that no other link here has booked.
func (vs *vacancies) unused(booked []Window) (set slots.Set) {
	for _, w := range vs.windows {
		set = set.Union(w.Slots)
	}
	if set.Empty() {
		return set
	}
	for _, w := range booked {
		set = set.Minus(w.Slots.Minus(vs.of(w.From, w.To)))
	}
	return set
}

// release gives up the windows that are open and idle, and returns when another may be.
func (f *Forwarder) release(now unit.Instant, p *port) unit.Instant {
	c, next := p.contest, unit.Never
	for _, q := range p.peers {
		if len(q.flows) == 0 || q.Unscheduled || q.backlog() > 0 || !q.control.empty() || q.nextFlow(0) != nil {
			continue
		}
		rest, due := f.restOfWindow(max(now, p.airFree), q)
		if due <= now {
			if !c.vacant.of(f.self, q.id.Node).Overlaps(rest.Set()) {
				f.signal(now, p, scr.Vacancy{Kind: scr.Released, Peer: q.id.Node, Run: rest.Run}.Signal(c.number))
				f.vacate(now, p, f.self, q.id.Node, rest.Run)
			}
			_, due = f.restOfWindow(rest.end.Add(time.Microsecond), q)
		}
		next = min(next, due)
	}
	return next
}

// restOfWindow returns the next slots of a link that are worth giving up, and from
// when. They never reach into the next window of any of its flows.
func (f *Forwarder) restOfWindow(at unit.Instant, q *peer) (stretch, unit.Instant) {
	var all, starts slots.Set
	for _, fl := range q.flows {
		all = all.Union(fl.Slots)
		for r := range fl.Slots.Runs() {
			starts = starts.Union(slots.Of(r.Start))
		}
	}
	for limit := at.Add(f.snap.Timing.Frame()); at < limit && !all.Empty(); {
		s := f.nextStretch(at, all, starts)
		opened := s.Start
		for !starts.Has(opened) {
			opened--
		}
		due := max(at, s.start.Add(releaseGrace-f.snap.Timing.Length(s.Start-opened)))
		if s.end.Sub(due) >= leastRelease {
			return s, due
		}
		at = s.end
	}
	return stretch{}, unit.Never
}

func (f *Forwarder) heardVacancy(now unit.Instant, p *port, from nodestate.ID, v scr.Vacancy) {
	switch c := p.contest; v.Kind {
	case scr.Released:
		if v.Peer == f.self && f.inTime(now, v.Set()) {
			f.signal(now, p, scr.Vacancy{Kind: scr.Seconded, Peer: from, Run: v.Run}.Signal(c.number))
		}
		f.vacate(now, p, from, v.Peer, v.Run)
	case scr.Seconded:
		f.vacate(now, p, v.Peer, from, v.Run)
	case scr.Offered:
		if v.Peer == f.self && from == c.award.Peer {
			c.vacant.offered = c.vacant.offered.Union(v.Set())
		}
	}
}

// vacate notes that a link leaves slots unused. The receiver of a won round tells
// its sender, who may not hear that link.
func (f *Forwarder) vacate(now unit.Instant, p *port, from, to nodestate.ID, run slots.Run) {
	c := p.contest
	if len(c.vacant.windows) >= mostVacancies && from != f.self {
		return
	}
	c.vacant.windows = append(c.vacant.windows, Window{from, to, run.Set()})
	if c.award.Role != scr.Receives {
		return
	}
	for r := range c.vacant.unused(p.Windows).Minus(c.vacant.offered).Runs() {
		if f.inTime(now, r.Set()) {
			c.vacant.offered = c.vacant.offered.Union(r.Set())
			f.signal(now, p, scr.Vacancy{Kind: scr.Offered, Peer: c.award.Peer, Run: r}.Signal(c.number))
		}
	}
}

// inTime reports whether a signal that is sent now falls within set.
func (f *Forwarder) inTime(now unit.Instant, set slots.Set) bool {
	_, slot := f.snap.Timing.Locate(f.snap.Clock.Read(now))
	return set.Contains(slots.Span(slot, slot+2))
}

// borrowed returns the unused reserved slots that are clear at both ends of a won link.
func (c *contest) borrowed(p *port, q *peer) slots.Set {
	vacated := c.vacant.unused(p.Windows)
	set := vacated.Intersect(q.FreeThere).Union(c.vacant.offered)
	for _, w := range p.Windows {
		set = set.Minus(w.Slots.Minus(vacated))
	}
	return set
}
