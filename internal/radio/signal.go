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
	listeners  []listener
}

// transceiver is what a station has on the air and what it hears there.
type transceiver struct {
	sending bool
	tx      signal
	txEnd   timer
	// heard is the number of other stations' signals that it notices now.
	heard int
	// arriving counts the weaker ones too, and total is the power of them all.
	arriving int
	total    float64
	rx       reception
}

// A reception is the signal that a receiver has locked on to. It locks only on
// a quiet channel and never switches, so of two overlapping frames the later is
// always lost, and the earlier may be.
type reception struct {
	signal *signal
	power  float64
	// chance is that of having decoded everything up to checked.
	chance  float64
	checked unit.Instant
}

func (s *station) transmit(sig signal, d time.Duration) {
	s.pause(s.m.now)
	sig.start, sig.end, sig.listeners = s.m.now, s.m.now.Add(d), s.listeners()
	s.tx, s.sending = sig, true
	s.usage.Airtime += d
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

func (l listener) signalBegan(sig *signal) {
	switch {
	case l.audible && l.heard == 0 && !l.sending:
		l.rx = reception{signal: sig, power: l.power, chance: 1, checked: sig.start.Add(preamble)}
	case l.rx.signal == nil:
	case l.audible && sig.start.Sub(l.rx.signal.start) < detectTime:
		l.rx = reception{} // Neither preamble can be made out.
	default:
		l.chargeInterference()
	}
	l.arriving++
	l.total += l.power
	if l.audible {
		l.pause(sig.start.Add(detectTime))
		l.heard++
	}
}

func (l listener) signalEnded(from *station) {
	if l.rx.signal != nil {
		l.chargeInterference()
	}
	l.total -= l.power
	if l.arriving--; l.arriving == 0 {
		l.total = 0 // so that rounding errors do not gather
	}
	if !l.audible {
		return
	}
	l.heard--
	if l.rx.signal == &from.tx {
		l.endReception(from)
	}
	l.resume()
}

// chargeInterference must be called before a signal comes or goes during a reception.
func (s *station) chargeInterference() {
	rate, stretch := s.rx.signal.rate, s.m.now.Sub(s.rx.checked)
	if s.m.config.PathLoss == nil {
		s.rx.chance *= survival(rate, s.heard-1, stretch)
	} else {
		s.rx.chance *= fadedSurvival(rate, s.rx.power/(1+max(s.total-s.rx.power, 0)), stretch)
	}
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
