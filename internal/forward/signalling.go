package forward

import (
	"time"

	"github.com/meshd/meshd/internal/scr"
	"github.com/meshd/meshd/pkg/linklayer"
	"github.com/meshd/meshd/pkg/slots"
	"github.com/meshd/meshd/pkg/unit"
)

// calmAfter is how long after the last signal light traffic may use free slots again.
const calmAfter = 100 * time.Millisecond

// contest is the state of a port that wins its slots by signalling.
type contest struct {
	schedule *scr.Schedule
	station  *scr.Station

	// number is the current round's, and slot the next of its plan to speak in.
	number int64
	slot   int
	// delay is drawn for each slot, and holds back a request or an answer.
	delay time.Duration
	// left is how many slots this port's answer left to the requester.
	left uint8
	// engaged is set once the requester has been heard to use its share.
	engaged bool
	// protested is set once its silence has been met with a protest.
	protested bool
	// busyUntil follows the signals that are sent and heard.
	busyUntil unit.Instant

	award  award
	vacant vacancies
	// view stands in for the snapshot's Port, with the award applied.
	view Port
}

// stepContest does a port's signalling, and returns when there is more to do.
func (f *Forwarder) stepContest(now unit.Instant, p *port) unit.Instant {
	c := f.currentContest(now, p)
	if c == nil {
		return unit.Never
	}
	next := min(f.speak(now, p), f.release(now, p))
	f.applyAward(now, p)
	next = min(next, f.protest(now, p))
	if c.award.Role != scr.Defers || p.waiting(now) {
		next = min(next, f.snap.Clock.When(c.schedule.Opens(c.number+1)))
	}
	return next
}

// currentContest returns the port's contest, moved on to the round of now, or nil.
// An idle port sleeps through rounds.
func (f *Forwarder) currentContest(now unit.Instant, p *port) *contest {
	s := p.Signalling
	if s == nil || !p.Up {
		p.contest = nil
		return nil
	}
	if p.contest == nil {
		p.contest = &contest{schedule: s, station: scr.NewStation(f.self, &s.Plan, 1, f.random), number: -1}
	}
	c := p.contest
	// A small correction of the clock must not bring the last round back.
	if number := s.Current(f.snap.Clock.Read(now)); number > c.number || number < c.number-1 {
		c.number, c.slot, c.engaged, c.protested = number, 0, false, false
		c.vacant = vacancies{windows: c.vacant.windows[:0]}
		var want scr.Want
		if now < f.slotStart(c, s.RequestSlot()) {
			want = f.want(now, p)
		}
		c.station.Begin(number, want)
	}
	return c
}

func (f *Forwarder) slotStart(c *contest, slot int) unit.Instant {
	return f.snap.Clock.When(c.schedule.Start(c.number).Add(c.schedule.Offset(slot)))
}

// speak sends the signal that is due, and returns when the next may be. A slot
// that has passed is left out.
func (f *Forwarder) speak(now unit.Instant, p *port) unit.Instant {
	c := p.contest
	for ; c.slot <= c.schedule.LastSlot() && !c.station.Idle(); c.slot++ {
		due := f.slotStart(c, c.slot)
		switch {
		case c.slot < c.schedule.RequestSlot():
		case c.slot != c.schedule.AnswerSlot():
			due = due.Add(c.delay)
		case !c.station.Overrules():
			// Of two answers that overlap, a radio decodes the earlier at best.
			due = due.Add(scr.Spread/2 + c.delay/2)
		}
		if now < due {
			return due
		}
		if now < f.slotStart(c, c.slot+1) {
			if sig, ok := c.station.Speak(c.slot); ok {
				f.signal(now, p, f.negotiate(p, sig))
				c.busyUntil = now.Add(calmAfter)
			}
		}
		c.delay = time.Duration(f.random.Int64N(int64(scr.Spread)))
	}
	return unit.Never
}

// negotiate puts the requester's share into an answer, and counts a request.
func (f *Forwarder) negotiate(p *port, sig scr.Signal) scr.Signal {
	switch c, q := p.contest, p.peerOf(sig.To); {
	case q == nil:
	case c.schedule.Answers(c.slot):
		c.left = f.divide(p, q, sig.Slots)
		sig.Slots = c.left
	case c.slot == c.schedule.RequestSlot():
		q.unanswered++
	}
	return sig
}

// protest has a receiver speak up once the first frame of its round is overdue, and
// returns when that will be. The likely cause is a hidden sender that believes it
// has won too, and their retries would run on into reserved slots.
func (f *Forwarder) protest(now unit.Instant, p *port) unit.Instant {
	c := p.contest
	q := p.peerOf(c.award.Peer)
	if c.award.Role != scr.Receives || c.engaged || c.protested || q == nil {
		return unit.Never
	}
	open := f.openSlots(q)
	open = open.Minus(firstSlots(open, f.snap.Timing.Count(p.airtime(false).Of(p.MTU))+1))
	if open.Empty() {
		return unit.Never
	}
	if due := f.nextStretch(now, open, slots.Set{}).start; due > now {
		return due
	}
	sig := c.station.Protest()
	sig.Slots, c.protested = c.left, true
	f.signal(now, p, sig)
	return unit.Never
}

// signal broadcasts the shortest frame there is. It has no stamp, since signals
// are expected to collide and their loss says nothing about a link.
func (f *Forwarder) signal(now unit.Instant, p *port, sig scr.Signal) {
	const size = linklayer.BroadcastOverhead + linklayer.RecordOverhead + scr.MaxSignalSize
	if cap(f.frame) < size {
		f.frame = make([]byte, 0, p.MTU)
	}
	var buf [scr.MaxSignalSize]byte
	fr := frame{Packer: p.endpoint.Begin(now, f.frame, 0, size)}
	fr.Add(recordSignal, sig.Append(buf[:0]))
	f.transmit(p, linklayer.Broadcast, &fr, max(now, p.airFree))
}

func (f *Forwarder) heardSignal(now unit.Instant, p *port, q *peer, value []byte) {
	sig, err := scr.ParseSignal(value)
	if err != nil {
		f.drops.Add(DropMalformed, 1)
		return
	}
	if c := f.currentContest(now, p); c != nil && !q.Unscheduled {
		if v, ok := sig.Vacancy(c.number); ok {
			f.heardVacancy(now, p, q.id.Node, v)
			return
		}
		c.station.Hear(q.id.Node, sig)
		q.unanswered = 0
		c.busyUntil = now.Add(calmAfter)
		q.activity.Heard, f.reports.active = now, true
	}
}

// heardData notes a unicast frame that was on the air at a moment.
func (f *Forwarder) heardData(at unit.Instant, p *port, q *peer) {
	if c := p.contest; c != nil && c.award.Role == scr.Receives && c.award.Peer == q.id.Node {
		_, slot := f.snap.Timing.Locate(f.snap.Clock.Read(at))
		c.engaged = c.engaged || f.openSlots(q).Has(slot)
	}
}
