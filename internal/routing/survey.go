package routing

import (
	"math"
	"slices"
	"time"

	"github.com/meshd/meshd/pkg/nodestate"
	"github.com/meshd/meshd/pkg/unit"
)

// typicalRadio stands for a node that has not described its own.
var typicalRadio = nodestate.Propagation{TxPower: 20, Sensitivity: -82, FirstMetre: 40}

const (
	learntSectors = 8
	// Nearer than minBaseline metres, an error in position swamps the exponent.
	minBaseline = 10
	// learnSpan is the time over which a sector forgets its surroundings.
	learnSpan = 10 * time.Second
)

// survey completes the wanted state of a node that knows its position: it
// learns the propagation map unless one is configured, and predicts each radio
// link. It reports whether the node or a neighbour moves.
func (r *Router) survey(now unit.Instant) (moving bool) {
	want := &r.own.want
	here := siteOf(&want.Readings, 0)
	peers := make([]*nodestate.Site, len(want.Links))
	for i, l := range want.Links {
		if s := r.table.State(l.Peer); l.Kind == nodestate.Radio && s != nil && s.Fix != nil {
			peers[i] = new(siteOf(&s.Readings, r.table.Age(now, l.Peer)))
			moving = moving || peers[i].Fix.Velocity.Len() > 0
		}
	}
	if len(here.Radio.Exponents) == 0 {
		radio := *here.Radio
		if radio.Exponents = r.terrain.learn(now, here, peers, want.Links); radio.Exponents != nil {
			here.Radio, want.Propagation = &radio, &radio
		}
	}
	for i, there := range peers {
		if there != nil {
			r.predict(&want.Links[i], r.gauges[i].measured.Signal, here, *there)
		}
	}
	return moving || want.Speed() > 0
}

func siteOf(s *nodestate.Readings, age time.Duration) nodestate.Site {
	site := nodestate.Site{Fix: s.Fix.After(age), Radio: s.Propagation}
	if site.Radio == nil {
		site.Radio = &typicalRadio
	}
	return site
}

func (r *Router) predict(l *nodestate.Link, latestSignal int, here, there nodestate.Site) {
	// The point of inference is that a passing node changes no state but its own.
	if r.sensors.Inference == nil || here.Fix.Velocity.Len() > 0 {
		// The average lags behind a fading signal.
		l.Outlook = nodestate.Forecast(here, there, min(l.Signal, latestSignal))
	}
	if loss, ok := nodestate.PathLoss(here, there); ok && l.Signal == 0 {
		l.Signal, l.SignalInferred = there.Radio.Signal(loss), true
	}
}

// terrain holds the path loss exponent that has been seen in each direction.
type terrain [learntSectors]average

// learn takes the measured signals of the peers whose sites are known, and
// returns the map; nil until there has been one. A sector takes the worst of
// its peers, and one that has had none takes the mean of the others.
func (t *terrain) learn(now unit.Instant, here nodestate.Site, peers []*nodestate.Site, links []nodestate.Link) []float64 {
	var worst [learntSectors]float64
	for i, there := range peers {
		if there == nil || links[i].Signal == 0 {
			continue
		}
		if way, ok := here.Fix.Position.To(there.Fix.Position); ok && way.Len() >= minBaseline {
			n := float64(there.Radio.TxPower-links[i].Signal-here.Radio.FirstMetre) / (10 * math.Log10(way.Len()))
			sector := way.Sector(learntSectors)
			worst[sector] = max(worst[sector], clamp(n, nodestate.MinExponent, nodestate.MaxExponent))
		}
	}
	for sector, n := range worst {
		if n != 0 && t[sector].mean == 0 {
			t[sector] = newAverage(now, n)
		} else if n != 0 {
			t[sector].add(now, n, learnSpan)
		}
	}
	return t.exponents()
}

func (t *terrain) exponents() []float64 {
	var sum, seen float64
	for _, a := range t {
		if a.mean != 0 {
			sum, seen = sum+a.mean, seen+1
		}
	}
	if seen == 0 {
		return nil
	}
	exponents := slices.Repeat([]float64{sum / seen}, learntSectors)
	for sector, a := range t {
		if a.mean != 0 {
			exponents[sector] = a.mean
		}
	}
	return exponents
}
