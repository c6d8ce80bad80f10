package radio

import (
	"time"

	"github.com/meshd/meshd/pkg/unit"
)

type signalKind uint8

const (
	dataSignal signalKind = iota // the front frame of the sender's holder
	ackSignal
	cfEndSignal
)

// A signal is one transmission. It reaches all its listeners at once.
type signal struct {
	kind signalKind
	to   StationID
	rate unit.Rate
	// nav is until when those who overhear the signal must keep quiet.
	nav        unit.Instant
	start, end unit.Instant
	listeners  []*station
}

// transceiver is what a station has on the air and what it hears there.
type transceiver struct {
	sending bool
	tx      signal
	txEnd   timer
	// heard is the number of other stations' signals that are in range now.
	heard int
	rx    reception
}

// A reception is the signal that a receiver has locked on to. It locks only on
// a quiet channel and never switches, so of two overlapping frames the later is
// always lost, and the earlier may be.
type reception struct {
	signal *signal
	// chance is that of having decoded everything up to checked.
	chance  float64
	checked unit.Instant
}

func (s *station) transmit(sig signal, d time.Duration) {
	s.pause(s.m.now)
	sig.start, sig.end, sig.listeners = s.m.now, s.m.now.Add(d), s.neighbors()
	s.tx, s.sending = sig, true
	s.rx = reception{} // half duplex
	s.m.timers.set(&s.txEnd, sig.end, s, (*station).endTransmission)
	for _, l := range sig.listeners {
		l.signalBegan(&s.tx)
	}
}

func (s *station) endTransmission() {
	s.sending = false
	for _, l := range s.tx.listeners {
		l.signalEnded(s)
	}
	s.sent(&s.tx)
	s.resume()
}

func (s *station) signalBegan(sig *signal) {
	s.pause(sig.start.Add(detectTime))
	switch {
	case s.heard == 0 && !s.sending:
		s.rx = reception{signal: sig, chance: 1, checked: sig.start.Add(preamble)}
	case s.rx.signal == nil:
	case sig.start.Sub(s.rx.signal.start) < detectTime:
		s.rx = reception{} // Neither preamble can be made out.
	default:
		s.chargeInterference()
	}
	s.heard++
}

func (s *station) signalEnded(from *station) {
	if s.rx.signal != nil {
		s.chargeInterference()
	}
	s.heard--
	if s.rx.signal == &from.tx {
		s.endReception(from)
	}
	s.resume()
}

// chargeInterference must be called before heard changes during a reception.
func (s *station) chargeInterference() {
	s.rx.chance *= survival(s.rx.signal.rate, s.heard-1, s.m.now.Sub(s.rx.checked))
	s.rx.checked = max(s.rx.checked, s.m.now)
}

func (s *station) endReception(from *station) {
	chance := s.rx.chance * (1 - s.m.loss[link{from.id, s.id}])
	s.rx = reception{}
	if chance < 1 && s.m.rng.Float64() >= chance {
		s.eifsEnd = s.m.now.Add(ackExchange(basicRate))
		return
	}
	s.eifsEnd = longAgo
	s.decoded(from, &from.tx)
}
