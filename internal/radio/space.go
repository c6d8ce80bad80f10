package radio

import "math"

// A Position is a point on the plane, in metres.
type Position struct{ X, Y float64 }

// Within reports whether q is at most distance from p.
func (p Position) Within(distance float64, q Position) bool {
	return math.Hypot(p.X-q.X, p.Y-q.Y) <= distance
}

// A Torus is a rectangle, in metres, whose opposite edges are joined, so that no
// station stands at a border. The zero value is the open plane.
type Torus struct{ Width, Height float64 }

// Offset returns the shortest way from p to q.
func (t Torus) Offset(p, q Position) (dx, dy float64) {
	return shortest(q.X-p.X, t.Width), shortest(q.Y-p.Y, t.Height)
}

func shortest(d, around float64) float64 {
	if around == 0 {
		return d
	}
	return d - around*math.Round(d/around)
}

// A listener is a station that a signal reaches.
type listener struct {
	*station
	// power is the signal's as a multiple of the noise; 1 on a disc.
	power float64
	// audible is false if the signal is too weak to be noticed, and only interferes.
	audible bool
}

// reach reports whether the signals of one station matter at another.
func (m *Medium) reach(from, to *station) (listener, bool) {
	dx, dy := m.config.Torus.Offset(from.position, to.position)
	squared := dx*dx + dy*dy
	if from == to || squared > m.horizon*m.horizon || m.barrier != nil && m.barrier(from.id, to.id) {
		return listener{}, false
	}
	p := m.config.PathLoss
	if p == nil {
		return listener{to, 1, true}, true
	}
	margin := p.margin(math.Sqrt(squared)) + m.shadow(from.id, to.id)
	return listener{to, math.Pow(10, (margin+basicSINR)/10), margin >= -audibleBelow}, margin >= -negligibleBelow
}

// listeners returns a list that is never changed, because a signal on the air
// keeps the one that it began with.
func (s *station) listeners() []listener {
	if s.layout != s.m.layout {
		s.reached, s.layout = make([]listener, 0, len(s.reached)), s.m.layout
		for _, other := range s.m.stations {
			if l, ok := s.m.reach(s, other); ok {
				s.reached = append(s.reached, l)
			}
		}
	}
	return s.reached
}

// SetBarrier stops all signals between the stations for which blocks holds. Call
// it again whenever an answer of blocks changes.
func (m *Medium) SetBarrier(blocks func(from, to StationID) bool) {
	m.barrier = blocks
	m.layout++
}

// A Neighbor is a station that can be heard.
type Neighbor struct {
	ID StationID
	// Signal is in dBm, and zero on a disc.
	Signal float64
	// Usable is set if most large frames get through at the medium's rate.
	Usable bool
}

// Neighbors lists the stations that hear id, in order.
func (m *Medium) Neighbors(id StationID) []Neighbor {
	var all []Neighbor
	for _, l := range m.stations[id].listeners() {
		n := Neighbor{ID: l.id, Usable: true}
		if p := m.config.PathLoss; p != nil {
			snr := 10 * math.Log10(l.power)
			n.Signal, n.Usable = p.Sensitivity-basicSINR+snr, snr >= neededSINR(m.config.Rate)
		}
		if l.audible {
			all = append(all, n)
		}
	}
	return all
}
