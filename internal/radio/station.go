package radio

import "github.com/meshd/meshd/pkg/unit"

// A station is one radio. Its work has three layers: contention.go wins the
// channel, exchange.go trades data for ACKs on it, and signal.go decides what
// is heard.
type station struct {
	m        *Medium
	id       StationID
	position Position
	usage    Usage
	// reached is valid while layout equals the medium's.
	reached []listener
	layout  uint64

	queues [numClasses]queue // highest priority first
	contention
	exchange
	transceiver
}

func newStation(m *Medium, id StationID, p Position) *station {
	s := &station{m: m, id: id, position: p}
	for _, c := range []Class{Voice, Video, BestEffort, Background} {
		*s.queueOf(c) = queue{edca: c.params(), window: c.params().cwMin}
	}
	s.counting, s.idleSince, s.nav, s.eifsEnd = true, longAgo, longAgo, longAgo
	return s
}

func (s *station) queueOf(c Class) *queue {
	return &s.queues[[...]int{Voice: 0, Video: 1, BestEffort: 2, Background: 3}[c]]
}

func (s *station) enqueue(f Frame) {
	q := s.queueOf(f.Class)
	if q.frames.len() >= queueLimit && q != s.holder {
		s.m.stats.Overflowed += q.expire(s.m.now)
	}
	if q.frames.len() >= queueLimit {
		s.m.stats.Overflowed++
		return
	}
	q.frames.push(queued{Frame: f, expires: s.m.now.Add(lifetime)})
	if q.frames.len() == 1 && q != s.holder {
		s.requestAccess(q)
	}
}

func (s *station) rateTo(to StationID) unit.Rate {
	if to == Broadcast {
		return basicRate
	}
	return s.m.config.Rate
}
