package radio

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// contention is a station's wait for the channel. Backoff counters are not
// ticked: they are brought up to date when the channel turns busy.
type contention struct {
	// counting is true while the station neither senses a signal nor takes
	// part in an exchange.
	counting bool
	// idleSince is where AIFS starts. NAV and EIFS may put it in the future.
	idleSince unit.Instant
	// nav is the end of an exchange that others have announced.
	nav unit.Instant
	// eifsEnd leaves room for the ACK of a frame that could not be decoded.
	eifsEnd unit.Instant
	access  timer
	// due marks the queues whose backoff ends when access fires.
	due [numClasses]bool
}

// requestAccess is called when an empty queue gets a frame. On an idle channel
// the frame goes at the next slot boundary; on a busy one it must back off.
func (s *station) requestAccess(q *queue) {
	if busy := !s.counting || s.nav > s.m.now; busy && q.backoff == 0 {
		s.drawBackoff(q)
	}
	if s.counting {
		s.scheduleAccess()
	}
}

func (s *station) drawBackoff(q *queue) { q.backoff = s.m.rng.IntN(q.window + 1) }

// pause stops the countdown because the channel is known to be busy from at on.
// An access that is due before then goes ahead, and collides.
func (s *station) pause(at unit.Instant) {
	if !s.counting {
		return
	}
	s.counting = false
	if s.access.when >= at {
		s.m.timers.stop(&s.access)
	}
	for i := range s.queues {
		q := &s.queues[i]
		if idle := at.Sub(s.idleSince) - q.aifs(); q.backoff > 0 && idle > 0 {
			// EDCA counts the boundary that ends AIFS, too.
			q.backoff -= int(min(slotsIn(idle), int64(q.backoff)))
		}
	}
}

// resume restarts the countdown if nothing holds it up any longer.
func (s *station) resume() {
	if s.counting || s.heard > 0 || s.sending || s.holder != nil || s.response.armed {
		return
	}
	s.counting = true
	s.idleSince = max(s.m.now, s.nav, s.eifsEnd)
	s.scheduleAccess()
}

func (s *station) scheduleAccess() {
	first := unit.Never
	for i := range s.queues {
		q := &s.queues[i]
		if q.frames.len() == 0 {
			s.due[i] = false
			continue
		}
		at := s.accessTime(q)
		if at < first {
			first = at
			clear(s.due[:])
		}
		s.due[i] = at == first
	}
	if first != unit.Never {
		s.m.timers.set(&s.access, first, s, (*station).accessGranted)
	}
}

// accessTime returns the slot boundary at which q may send if the channel stays idle.
func (s *station) accessTime(q *queue) unit.Instant {
	start := s.idleSince.Add(q.aifs())
	slots := max(int64(q.backoff), slotsIn(s.m.now.Sub(start)))
	return start.Add(time.Duration(slots) * slotTime)
}

// accessGranted gives the channel to the highest class that is due. Lower ones
// behave as if they had collided with it.
func (s *station) accessGranted() {
	s.pause(s.m.now + 1)
	var winner *queue
	for i := range s.queues {
		q := &s.queues[i]
		if !s.due[i] {
			continue
		}
		s.m.stats.Overflowed += q.expire(s.m.now)
		switch {
		case q.frames.len() == 0:
		case winner == nil:
			winner = q
		default:
			s.attemptFailed(q)
			s.drawBackoff(q)
		}
	}
	if winner == nil {
		s.resume()
		return
	}
	s.beginTXOP(winner)
}

// slotsIn rounds d up to whole slots.
func slotsIn(d time.Duration) int64 { return int64((d + slotTime - 1) / slotTime) }
