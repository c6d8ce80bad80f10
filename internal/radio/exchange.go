package radio

import (
	"bytes"
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

// exchange is a station's part in trading data frames for ACKs.
type exchange struct {
	// holder is the queue that has won the channel, if any.
	holder  *queue
	txopEnd unit.Instant
	// step is the holder's next move: a further frame, or the ACK timeout.
	step        timer
	awaitingAck bool
	// response sends ack, a SIFS after the data and whatever the channel holds.
	response timer
	ack      signal
}

func (s *station) beginTXOP(q *queue) {
	s.holder, s.txopEnd = q, s.m.now.Add(q.txop)
	s.sendData()
}

func (s *station) endTXOP() {
	s.drawBackoff(s.holder)
	s.holder = nil
	s.resume()
}

// timeFor returns the airtime of f, and the time that its ACK adds.
func (s *station) timeFor(f *queued) (data, ack time.Duration) {
	rate := s.rateTo(f.To)
	if f.To != Broadcast {
		ack = ackExchange(rate)
	}
	return Airtime(rate, len(f.Payload)), ack
}

func (s *station) sendData() {
	f := s.holder.frames.front()
	data, ack := s.timeFor(f)
	nav := max(s.m.now.Add(data+ack), s.txopEnd)
	s.transmit(signal{kind: dataSignal, to: f.To, rate: s.rateTo(f.To), nav: nav}, data)
}

// sent is called when the station's own signal ends.
func (s *station) sent(sig *signal) {
	switch {
	case sig.kind == ackSignal:
	case sig.kind == cfEndSignal:
		s.endTXOP()
	case sig.to == Broadcast:
		s.succeeded()
	default:
		s.awaitingAck = true
		s.m.timers.set(&s.step, s.m.now.Add(ackTimeout), s, (*station).ackOverdue)
	}
}

func (s *station) succeeded() {
	s.awaitingAck = false
	s.m.timers.stop(&s.step)
	s.holder.finish()
	if s.txopEnd.Sub(s.m.now) <= sifs {
		s.endTXOP()
		return
	}
	s.m.timers.set(&s.step, s.m.now.Add(sifs), s, (*station).continueTXOP)
}

// continueTXOP sends a further frame if one fits, or else gives the rest of the
// time back with a CF-End. Stations that heard only the ACK miss that, and
// stay quiet for the whole TXOP.
func (s *station) continueTXOP() {
	q, left := s.holder, s.txopEnd.Sub(s.m.now)
	s.m.stats.Overflowed += q.expire(s.m.now)
	if q.frames.len() > 0 {
		if data, ack := s.timeFor(q.frames.front()); data+ack <= left {
			s.sendData()
			return
		}
	}
	if d := onAir(basicRate, cfEndBytes); d < left {
		s.transmit(signal{kind: cfEndSignal, to: Broadcast, rate: basicRate}, d)
		return
	}
	s.endTXOP()
}

// ackOverdue gives up on the ACK, unless a frame that could be it has begun.
func (s *station) ackOverdue() {
	if s.rx.signal != nil && s.rx.signal.start.Add(preamble) <= s.m.now {
		s.m.timers.set(&s.step, s.rx.signal.end, s, (*station).ackMissed)
		return
	}
	s.ackMissed()
}

func (s *station) ackMissed() {
	s.awaitingAck = false
	s.m.stats.Retries++
	s.usage.Retries++
	s.attemptFailed(s.holder)
	s.endTXOP()
}

func (s *station) attemptFailed(q *queue) {
	if q.fail() {
		s.m.stats.Abandoned++
	}
}

// decoded is called with every signal that arrives intact, whoever it is for.
func (s *station) decoded(from *station, sig *signal) {
	switch {
	case sig.kind == cfEndSignal:
		s.nav = s.m.now
	case sig.to == Broadcast:
		s.nav = max(s.nav, sig.nav)
		f := from.holder.frames.front().Frame
		f.Payload = bytes.Clone(f.Payload)
		s.m.arrivals.push(arrival{s.m.now, s.id, f})
	case sig.to != s.id:
		s.nav = max(s.nav, sig.nav)
	case sig.kind == dataSignal:
		s.accept(from.holder.frames.front(), sig)
	case s.awaitingAck:
		s.succeeded()
	}
}

func (s *station) accept(f *queued, sig *signal) {
	if !f.received {
		f.received = true
		s.m.arrivals.push(arrival{s.m.now, s.id, f.Frame})
	}
	s.ack = signal{kind: ackSignal, to: f.From, rate: ackRate(sig.rate), nav: sig.nav}
	s.m.timers.set(&s.response, s.m.now.Add(sifs), s, (*station).sendAck)
}

func (s *station) sendAck() { s.transmit(s.ack, onAir(s.ack.rate, ackBytes)) }
